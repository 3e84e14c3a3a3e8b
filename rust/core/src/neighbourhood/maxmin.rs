//! The max-min order: each point is about as far from the earlier ones as any that is left.
//!
//! Guinness (2018) found that it sharpens Vecchia's approximation. Here the points are taken in
//! rounds. A round sweeps along a space-filling curve, and takes each point whose distance is within
//! a tenth of the largest. That needs no heap, and rounding does not decide between ties on a grid.

use crate::geometry::{Bounds, KdTree, Point, canonical_order, lag, squared_length};
use crate::{Result, parallel, random};

/// The share of the largest squared distance that a round accepts. No grid has this ratio.
const ROUND: f64 = 0.813_728_461_9;
/// A round is dealt at random into this many sweeps. In a single sweep each row would lean on the one
/// just before it, and the errors of a smooth model would grow along the chain.
const SWEEPS: f64 = 16.0;
/// Where in the box the order starts: near the middle, but not on a grid's lines of symmetry.
const START: Point = [0.500_137_1, 0.500_291_3, 0.500_419_7, 0.500_073_9];

/// The indices of `points` in max-min order, whatever their units and the order they came in.
///
/// Repeats of a point come last, sorted by `tie_break` if that is not empty.
pub fn maxmin_order(points: &[Point], tie_break: &[f64]) -> Result<Vec<u32>> {
    let curve = canonical_order(points, tie_break);
    let point = |index: u32| &points[curve[index as usize] as usize];
    let mut left: Vec<u32> = (0..points.len() as u32).collect();
    let tree = KdTree::new(left.iter().map(|&index| *point(index)));
    let bounds = Bounds::of(points.iter().copied());
    let middle = std::array::from_fn(|k| bounds.low[k] + START[k] * bounds.sides()[k]);
    let mut found = Vec::new();
    tree.nearest(&middle, 1, squared_length, &mut found);
    let Some(first) = found.first().map(|nearest| nearest.index) else { return Ok(curve) };

    // The squared distance from each point to the nearest that has been taken.
    let mut gaps: Vec<f64> =
        left.iter().map(|&index| squared_length(lag(point(first), point(index)))).collect();
    let mut order = vec![left.remove(first as usize)];
    loop {
        let widest = left.iter().fold(0.0, |widest, &index| gaps[index as usize].max(widest));
        if widest < f64::MIN_POSITIVE {
            break;
        }
        parallel::checkpoint()?;
        let taken = order.len();
        left.retain(|&index| {
            if gaps[index as usize] < ROUND * widest {
                return true;
            }
            order.push(index);
            tree.within(point(index), widest, 0, squared_length, |near| {
                let gap = &mut gaps[near.index as usize];
                *gap = gap.min(near.squared);
            });
            false
        });
        order[taken..].sort_by_cached_key(|&index| (SWEEPS * random::uniform(index.into())) as u8);
    }
    Ok(order.into_iter().chain(left).map(|index| curve[index as usize]).collect())
}
