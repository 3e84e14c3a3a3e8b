//! Empirical variograms: sums over the pairs of rows in each bin of lags.
//!
//! Networks and grids are summed a whole lag at a time, and scattered sites a block at a time.
//! The rarer options visit each pair.

mod batch;
mod bins;
mod blocks;
mod column;
mod directions;
mod map;
mod sectors;
mod table;

pub use bins::Bins;
pub use map::Pixels;
pub use sectors::Sectors;
pub use table::{Table, Values};

use crate::geometry::{Lattice, Point, Sites, lag, squared_distance};
use crate::pairs::{Pairs, Rule};
use crate::{Error, Result, parallel};

/// The work is cut into at most this many parts, each with a table of its own.
const PARTS: usize = 64;
/// The tables of all the parts hold at most about this many numbers.
const MOST_NUMBERS: usize = 1 << 24;

/// A way to sort lags into numbered cells.
pub trait Binning: Sync {
    fn cells(&self) -> usize;

    /// Limits that take in every lag that has a cell.
    fn rule(&self) -> Rule;

    /// Calls `visit` with each cell that holds this lag.
    fn each(&self, lag: Point, distance: f64, visit: impl FnMut(usize));

    /// Itself, if distance and direction alone decide.
    fn in_space_alone(&self) -> Option<&Bins> {
        None
    }

    /// Whether the spread of directions within each cell is wanted.
    fn is_directional(&self) -> bool {
        false
    }
}

/// The sums of every cell.
pub fn sums(sites: &Sites, values: &Values, bins: &impl Binning) -> Result<Table> {
    if let Some(bins) = bins.in_space_alone()
        && blocks::suit(bins, values)
        && Lattice::find(sites).is_none()
    {
        return blocks::sums(sites, values, bins);
    }
    let pairs = pairs_within(sites, &bins.rule())?;
    let empty = Table::new(bins.cells(), values.variables(), bins.is_directional());
    if let (Pairs::Shifts(shifts), None) = (&pairs, &values.errors) {
        let columns: Vec<_> = values.columns.iter().map(|z| shifts.lattice.arrange(z)).collect();
        let present = shifts.lattice.arrange(&vec![0.0; sites.len()]);
        let gaps = present.len() > sites.len();
        return in_parts(pairs.tasks(), &empty, |task, table| {
            for class in shifts.tasks[task].clone() {
                table.add_class(bins, shifts, class, &columns, gaps.then_some(&present), values);
            }
        });
    }
    in_parts(pairs.tasks(), &empty, |task, table| {
        pairs.visit(task, |i, j| {
            let (lag, distance) = measured(sites, i, j);
            bins.each(lag, distance, |cell| table.add_pair(cell, lag, distance, values, i, j));
        });
    })
}

/// The two rows and the cell of every pair that has one, the lower row first.
pub fn members(sites: &Sites, bins: &impl Binning) -> Result<Vec<[u32; 3]>> {
    let pairs = pairs_within(sites, &bins.rule())?;
    let parts = parallel::each(0..pairs.tasks(), |task| {
        let mut found = Vec::new();
        pairs.visit(task, |i, j| {
            let (lag, distance) = measured(sites, i, j);
            bins.each(lag, distance, |cell| {
                found.push([i.min(j), i.max(j), cell].map(|k| k as u32))
            });
        });
        Ok(found)
    });
    Ok(parts?.concat())
}

/// The distinct positive distances within some limits, rising, unless there are more than `most`.
pub fn distinct_distances(sites: &Sites, rule: &Rule, most: usize) -> Result<Option<Vec<f64>>> {
    let (pairs, slack) = (pairs_within(sites, rule)?, sites.bounds().distance_slack());
    let merge = |found: &mut Vec<f64>| {
        found.sort_unstable_by(f64::total_cmp);
        found.dedup_by(|later, kept| *later <= *kept + slack);
    };
    let (mut found, mut next_merge) = (vec![0.0], most);
    for task in 0..pairs.tasks() {
        parallel::checkpoint()?;
        match &pairs {
            Pairs::Shifts(shifts) => found
                .extend(shifts.tasks[task].clone().map(|k| squared_distance(shifts.lag(k)).sqrt())),
            _ => pairs.visit(task, |i, j| found.push(measured(sites, i, j).1)),
        }
        if found.len() > next_merge {
            merge(&mut found);
            if found.len() > most + 1 {
                return Ok(None);
            }
            next_merge = found.len() + most;
        }
    }
    merge(&mut found);
    Ok((found.len() <= most + 1).then(|| found.split_off(1)))
}

#[inline(always)]
fn measured(sites: &Sites, i: usize, j: usize) -> (Point, f64) {
    let lag = lag(&sites.point(i), &sites.point(j));
    (lag, squared_distance(lag).sqrt())
}

fn pairs_within(sites: &Sites, rule: &Rule) -> Result<Pairs> {
    Pairs::find(sites, &[], rule).map_err(|error| match error {
        Error::Data(_) => too_many_pairs(sites.len()),
        other => other,
    })
}

fn too_many_pairs(rows: usize) -> Error {
    let all = 0.5 * (rows as f64).powi(2);
    Error::Data(format!(
        "{rows} rows make {all:.1e} pairs, and too many of them fall in these bins. Lower \
         max_distance, use a sample of the rows, or fit with Pairwise(), which needs no variogram"
    ))
}

/// Runs every task, each part of them into its own table, and adds the tables in order.
fn in_parts(tasks: usize, empty: &Table, add: impl Fn(usize, &mut Table) + Sync) -> Result<Table> {
    let parts = (MOST_NUMBERS / empty.numbers.len().max(1)).clamp(1, PARTS);
    let tables = parallel::ranges(tasks, tasks.div_ceil(parts).max(1), |part| {
        let mut table = empty.clone();
        for task in part {
            parallel::checkpoint()?;
            add(task, &mut table);
        }
        Ok(table)
    })?;
    Ok(tables.iter().fold(empty.clone(), Table::plus))
}
