//! The variogram of scattered sites in space, a block of the k-d tree against another.
//!
//! The boxes of two blocks leave only a few bins that their pairs can fall in, so a [`Batch`] can
//! afford a masked sum for each.

use std::ops::Range;

use super::batch::{Batch, distances};
use super::column::BLOCK;
use super::{Binning, Bins, PARTS, Table, Values, too_many_pairs};
use crate::geometry::{Bounds, KdTree, Sites};
use crate::pairs::{MOST_PAIRS, spread};
use crate::vector::LANES;
use crate::{Result, parallel};

const MOST_CELLS: usize = 4096;

pub(super) fn suit(bins: &Bins, values: &Values) -> bool {
    values.variables() == 1 && values.errors.is_none() && bins.cells() <= MOST_CELLS
}

pub(super) fn sums(sites: &Sites, values: &Values, bins: &Bins) -> Result<Table> {
    let reach = bins.edges[bins.edges.len() - 1];
    if size(sites, reach) > 10.0 * MOST_PAIRS {
        return Err(too_many_pairs(sites.len()));
    }
    let tree = KdTree::new(sites.points().map(|[x, y, z, _]| [x, y, z, 0.0]));
    let columns = std::array::from_fn(|axis| {
        let entries = tree.entries().iter().map(|&(point, row)| match axis {
            0..3 => point[axis],
            _ => values.columns[0][row as usize],
        });
        entries.chain([0.0; LANES]).collect()
    });
    // Directions need more columns in the cache, and small blocks meet fewer sectors.
    let most = if bins.is_directional() { BLOCK / 2 } else { BLOCK };
    let (mut blocks, planar) = (Vec::new(), sites.bounds().sides()[2] == 0.0);
    tree.blocks(most, |_, _| true, |rows, bounds| blocks.push((rows, *bounds)));
    // Early blocks have the most partners, so each part takes some from everywhere.
    let parts = blocks.len().div_ceil(8).min(PARTS);
    let tables = parallel::each(0..parts, |part| {
        let mut batch = Batch::new(&columns, bins, values.robust, planar);
        for (rows, bounds) in blocks.iter().skip(part).step_by(parts) {
            parallel::checkpoint()?;
            let later = |others: &Range<usize>, around: &Bounds| {
                others.end > rows.start && distances(bounds, around).0 <= reach
            };
            tree.blocks(most, later, |others, around| {
                batch.add([rows.clone(), others], [bounds, around]);
            });
        }
        Ok(batch.table())
    })?;
    Ok(tables.iter().fold(Table::new(bins.cells(), 1, bins.is_directional()), Table::plus))
}

/// About how many pairs lie within reach, judged from a few rows against a few thousand.
fn size(sites: &Sites, reach: f64) -> f64 {
    let n = sites.len();
    let pairs = spread(n, 15).flat_map(|i| spread(n, 2000).map(move |j| (i, j)));
    let (near, all) = pairs.filter(|(i, j)| i != j).fold((0.0, 1.0), |(near, all), (i, j)| {
        (near + f64::from(super::measured(sites, i, j).1 <= reach), all + 1.0)
    });
    near / all * 0.5 * (n as f64).powi(2)
}
