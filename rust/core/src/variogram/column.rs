//! A number for each pair of two blocks of rows, and the sums of such columns by bin.

use std::ops::Range;

use crate::vector::{self, LANES, Lanes};

/// The most rows in a block. The pairs of two blocks then fit in the first cache.
pub const BLOCK: usize = 40;
/// With more candidate bins than this, looking up each pair's bin is quicker than the masks.
const MOST_MASKS: usize = 32;

/// It has room to write a vector past the last pair.
#[repr(align(64))]
pub struct Column(pub [f64; BLOCK * BLOCK + LANES]);

pub static ONES: Column = Column([1.0; _]);

impl Column {
    pub const ZERO: Column = Column([0.0; _]);

    /// An assignment, since `copy_from_slice` may stay a call in the middle of the hot loop.
    #[inline(always)]
    pub fn store(&mut self, start: usize, lanes: Lanes) {
        *self.0[start..].first_chunk_mut().expect("there is room for one more vector") = lanes.0;
    }
}

#[inline(always)]
pub fn load(column: &[f64], start: usize) -> Lanes {
    Lanes(*column[start..].first_chunk().expect("there is room for one more vector"))
}

/// The bins that distances from `near` to `far` can fall in.
pub fn slots(edges: &[f64], (near, far): (f64, f64)) -> Range<usize> {
    slot(edges, near)..edges.len().min(slot(edges, far) + 1)
}

#[inline(always)]
fn slot(edges: &[f64], distance: f64) -> usize {
    edges.partition_point(|&edge| edge < distance)
}

/// Adds columns over the pairs whose distance lies in each of `slots`. NaN lies in none.
pub fn add_by_bin<const N: usize>(
    edges: &[f64],
    slots: Range<usize>,
    distance: &[f64],
    columns: [&Column; N],
    sums: &mut [[Lanes; N]],
) {
    if slots.len() > MOST_MASKS {
        for (i, &distance) in distance.iter().enumerate().filter(|pair| !pair.1.is_nan()) {
            let slot = slot(edges, distance);
            if slots.contains(&slot) {
                (0..N).for_each(|k| sums[slot][k][0] += columns[k].0[i]);
            }
        }
        return;
    }
    let (keys, columns) = (distance.as_chunks().0, columns.map(|column| column.0.as_chunks().0));
    for slot in slots {
        let lower = if slot == 0 { -1.0 } else { edges[slot - 1] };
        vector::add_between(keys, (lower, edges[slot]), columns, &mut sums[slot]);
    }
}
