//! A network or a grid: whole lags.

use super::grid::{self, ladder};
use super::scattered;
use crate::Result;
use crate::geometry::Lattice;
use crate::pairs::site_shifts::{Group, between, is_full, observed, same_site};
use crate::pairs::{listed::Listed, rule::Rule};

const NEAR_STATIONS: usize = 4;

/// Near and far lags, as scattered sites have near and far pairs.
pub fn groups(lattice: &Lattice, rule: &Rule) -> Result<Vec<Group>> {
    let (times, full) = (lattice.times.len(), is_full(lattice));
    let (near, far) = match &lattice.grid {
        Some(grid) if full && rule.stretch.is_none() => grid::by_default(grid),
        _ if times == 1 || !full => return Ok(Vec::new()),
        _ => {
            let (observed, places) = observed(lattice);
            let listed = |pairs| Listed::new((0..places.len() as u32).collect(), pairs);
            let near = listed(scattered::near(&places, NEAR_STATIONS, rule)?)?.rows();
            let mut far = vec![scattered::far(places.len(), 0), scattered::far(places.len(), 1)];
            far.extend((places.len() > 200).then(|| scattered::between(places.len(), 2)));
            let mut far = listed(far)?.rows();
            far.retain(|pair| near.binary_search(pair).is_err());
            (between(lattice, &observed, near), between(lattice, &observed, far))
        }
    };
    let mut own_steps = vec![1, 2, 3, 4];
    own_steps.extend(ladder(4.0..times as f64 / 3.0, 3).map(|step| step.round() as usize));
    own_steps.dedup();
    Ok(vec![
        (near, vec![0, 1, 2], 1.0),
        (far, vec![0, 1], 1.0),
        (same_site(lattice), own_steps, 1.0),
    ])
}
