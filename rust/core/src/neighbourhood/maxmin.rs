//! The max-min order: each point is about as far from the earlier ones as any that is left.
//!
//! Guinness (2018) found that it sharpens Vecchia's approximation. Here the points are taken in
//! rounds. A round sweeps along a space-filling curve, and takes each point whose distance is within
//! a tenth of the largest. That needs no heap, and rounding does not decide between ties on a grid.

use crate::geometry::{Bounds, KdTree, Point, canonical_order, lag, squared_length};
use crate::{Result, parallel, random, vector};

/// The share of the largest squared distance that a round accepts. No grid has this ratio.
const ROUND: f64 = 0.813_728_461_9;
/// A round is dealt at random into this many sweeps. In a single sweep each row would lean on the one
/// just before it, and the errors of a smooth model would grow along the chain.
const SWEEPS: f64 = 16.0;
/// Gaps are narrowed in blocks of at most this many points, which costs less than choosing among them.
const BLOCK: usize = 64;
/// Where in the box the order starts: near the middle, but not on a grid's lines of symmetry.
const START: Point = [0.500_137_1, 0.500_291_3, 0.500_419_7, 0.500_073_9];

/// The indices of `points` in max-min order, whatever their units and the order they came in.
///
/// Repeats of a point come last, sorted by `tie_break` if that is not empty.
pub fn maxmin_order(points: &[Point], tie_break: &[f64]) -> Result<Vec<u32>> {
    let curve = canonical_order(points, tie_break);
    let tree = KdTree::new(curve.iter().map(|&index| points[index as usize]));
    let bounds = Bounds::of(points.iter().copied());
    let middle = std::array::from_fn(|k| bounds.low[k] + START[k] * bounds.sides()[k]);
    let mut found = Vec::new();
    tree.nearest(&middle, 1, squared_length, &mut found);
    let Some(first) = found.first().map(|nearest| nearest.index) else { return Ok(curve) };

    // The points that are still to be taken, by their index on the curve and their entry in the tree.
    let mut left = vec![(0, 0); points.len()];
    for (&(_, index), entry) in tree.entries().iter().zip(0_u32..) {
        left[index as usize] = (index, entry);
    }
    let (mut gaps, mut order) = (Gaps::new(&tree), vec![first]);
    gaps.take(left.remove(first as usize).1, f64::INFINITY);
    loop {
        let widest = gaps.widest();
        if widest < f64::MIN_POSITIVE {
            break;
        }
        parallel::checkpoint()?;
        let taken = order.len();
        left.retain(|&(index, entry)| {
            let waits = gaps.squared[entry as usize] < ROUND * widest;
            if !waits {
                order.push(index);
                gaps.take(entry, widest);
            }
            waits
        });
        order[taken..].sort_by_cached_key(|&index| (SWEEPS * random::uniform(index.into())) as u8);
    }
    let repeats = left.into_iter().map(|(index, _)| index);
    Ok(order.into_iter().chain(repeats).map(|index| curve[index as usize]).collect())
}

/// The distance from each entry of a tree to the nearest that has been taken.
struct Gaps<'a> {
    tree: &'a KdTree,
    axes: [Vec<f64>; 4],
    /// Whether only the first two axes vary.
    planar: bool,
    squared: Vec<f64>,
}

impl<'a> Gaps<'a> {
    fn new(tree: &'a KdTree) -> Self {
        let axes = [0, 1, 2, 3].map(|k| tree.entries().iter().map(|entry| entry.0[k]).collect());
        let flat = |axis: &Vec<f64>| axis.iter().all(|&x| x == axis[0]);
        let planar = axes[2..].iter().all(flat);
        Gaps { tree, axes, planar, squared: vec![f64::INFINITY; tree.entries().len()] }
    }

    fn widest(&self) -> f64 {
        // The bits of numbers with no sign have their order, and are quicker to compare.
        let bits = vector::run(
            #[inline(always)]
            |_| self.squared.iter().fold(0, |most, gap| most.max(gap.to_bits() as i64)),
        );
        f64::from_bits(bits as u64)
    }

    /// Narrows the gaps around an entry. None is wider than `widest`.
    #[inline(never)]
    fn take(&mut self, entry: u32, widest: f64) {
        let (axes, planar, entry) = (&self.axes, self.planar, entry as usize);
        let centre = [0, 1, 2, 3].map(|k| axes[k][if planar && k >= 2 { 0 } else { entry }]);
        self.tree.blocks_near(&centre, widest, BLOCK, |block| {
            let (start, gaps) = (block.start, &mut self.squared[block]);
            vector::run(
                #[inline(always)]
                move |_| {
                    let n = gaps.len();
                    let column = |axis: usize| &axes[axis][start..][..n];
                    let (x, y, z, t) = (column(0), column(1), column(2), column(3));
                    for k in 0..n {
                        let [z, t] = if planar { [centre[2], centre[3]] } else { [z[k], t[k]] };
                        let size = squared_length(lag(&centre, &[x[k], y[k], z, t]));
                        gaps[k] = if size < gaps[k] { size } else { gaps[k] };
                    }
                },
            );
        });
    }
}
