//! An order of the rows that depends neither on the order they came in nor on their units.

use std::cmp::Ordering;

use rayon::slice::ParallelSliceMut;

use super::{Bounds, Point, TIME};
use crate::parallel;

/// Keeps the edges of the curve's cells away from round coordinates, where rounding would decide.
const OFFSET: f64 = 0.013_819_660_112_501;
const PARALLEL_SORT: usize = 20_000;

/// The indices of `points` along a Z-shaped space-filling curve, so that near ones tend to be near
/// in the order. Equal points are adjacent, sorted by `tie_break` if that is not empty.
pub fn canonical_order(points: &[Point], tie_break: &[f64]) -> Vec<u32> {
    let bounds = Bounds::of(points.iter().copied());
    let axes: Vec<usize> = (0..4).filter(|&axis| bounds.sides()[axis] > 0.0).collect();
    let bits = (64 / axes.len().max(1)).min(24);
    let cells = f64::from(1u32 << bits) / (1.0 + 3.0 * OFFSET);
    let (extent, duration) = (bounds.extent(), bounds.duration());
    // Each byte with its bits spread out, to leave room for those of the other axes.
    let spread: Vec<u64> = (0..256)
        .map(|byte| (0..8).map(|bit| (byte >> bit & 1) << (bit * axes.len())).sum())
        .collect();
    let key = |point: &Point| {
        axes.iter().enumerate().fold(0, |key, (place, &axis)| {
            let side = if axis == TIME { duration } else { extent };
            let cell = (((point[axis] - bounds.low[axis]) / side + OFFSET) * cells) as usize;
            (0..bits.div_ceil(8)).fold(key, |key, byte| {
                key | spread[cell >> (8 * byte) & 255] << (8 * byte * axes.len() + place)
            })
        })
    };
    let mut keyed: Vec<(u64, u32)> = points.iter().map(key).zip(0..).collect();
    if keyed.len() > PARALLEL_SORT && parallel::threads() > 1 {
        parallel::install(&mut || keyed.par_sort_unstable_by_key(|&(key, _)| key));
    } else {
        keyed.sort_unstable_by_key(|&(key, _)| key);
    }
    let whole = |index: u32| (points[index as usize], tie_break.get(index as usize), index);
    for cell in keyed.chunk_by_mut(|a, b| a.0 == b.0) {
        cell.sort_unstable_by(|a, b| {
            whole(a.1).partial_cmp(&whole(b.1)).unwrap_or(Ordering::Equal)
        });
    }
    keyed.into_iter().map(|(_, index)| index).collect()
}
