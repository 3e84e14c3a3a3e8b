//! The shifts between the sites of a network or a grid, in groups that share their steps in time.

use super::shifts::SiteShift;
use crate::geometry::{GAP, Lattice, Point, Sites, lag};

/// On an emptier table, too many of the default lags would find no pairs.
const FULL_ENOUGH: f64 = 0.55;

/// Some shifts between sites, the steps in time to take them at, and the weight of their pairs.
pub(super) type Group = (Vec<SiteShift>, Vec<usize>, f64);

pub(super) fn is_full(lattice: &Lattice) -> bool {
    let filled = lattice.rows.iter().filter(|&&row| row != GAP).count();
    filled as f64 >= FULL_ENOUGH * lattice.rows.len() as f64
}

pub(super) fn same_site(lattice: &Lattice) -> Vec<SiteShift> {
    let stay = |site, extent| SiteShift { from: site, to: site, extent, lag: [0.0; 4] };
    match &lattice.grid {
        Some(grid) => vec![stay(0, grid.shape)],
        None => (0..lattice.sites.len()).map(|site| stay(site, [1; 3])).collect(),
    }
}

/// The sites that have data, and their places.
pub(super) fn observed(lattice: &Lattice) -> (Vec<usize>, Vec<Point>) {
    let sites = lattice.observed_sites();
    let places = sites.iter().map(|&site| lattice.sites[site]).collect();
    (sites, places)
}

/// The shifts for pairs of positions in `observed`.
pub(super) fn between(
    lattice: &Lattice,
    observed: &[usize],
    pairs: Vec<[usize; 2]>,
) -> Vec<SiteShift> {
    let shift = |[from, to]: [usize; 2]| SiteShift {
        from,
        to,
        extent: [1; 3],
        lag: lag(&lattice.sites[from], &lattice.sites[to]),
    };
    pairs.into_iter().map(|pair| shift(pair.map(|k| observed[k]))).collect()
}

/// Whether the default pairs of these rows are whole lags.
pub fn takes_whole_lags(sites: &Sites) -> bool {
    Lattice::find(sites).is_some_and(|lattice| is_full(&lattice))
}
