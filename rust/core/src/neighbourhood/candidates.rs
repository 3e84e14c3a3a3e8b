//! The nearest earlier points of a block of close points, chosen from one list of candidates.
//!
//! How far to look is guessed from its first point. A point for which that proves too short asks
//! the tree, so a guess decides the time taken and never the answer.

use std::cell::Cell;

use crate::geometry::{Bounds, KdTree, Neighbour, Point, lag, squared_length};
use crate::vector;

/// The margin on a squared distance that is guessed from another, in units of 1 / √count.
const MARGIN: f64 = 1.4;
/// With more candidates than this for each neighbour, and a few to spare, the tree is quicker.
const CROWD: usize = 40;
/// Lists of up to `SHORT` keys are sorted by counting, for `RANKED` keys at a time.
const SHORT: usize = 4 * RANKED;
const RANKED: usize = 20;
/// The bits of a measure that are dropped. A key holds a position in their place.
const LOW_BITS: u64 = (1 << 36) - 1;

/// Squared distances to 16 bits, so a grid's ties stay ties in any units, and the earlier row wins.
#[derive(Clone, Copy)]
pub struct Ruler(f64);

impl Ruler {
    pub fn new(places: &[Point]) -> Self {
        let diagonal = squared_length(Bounds::of(places.iter().copied()).sides());
        Ruler(0.713_904_628 / diagonal.max(f64::MIN_POSITIVE))
    }

    #[inline(always)]
    pub fn measure(self, lag: Point) -> f64 {
        f64::from_bits((self.0 * squared_length(lag)).to_bits() & !LOW_BITS)
    }
}

/// Room for one block after another.
pub struct Candidates<'a> {
    tree: &'a KdTree,
    places: &'a [Point],
    ruler: Ruler,
    count: usize,
    /// Every point within this measure of the block is a candidate, unless there are none.
    reach: f64,
    axes: [Vec<f64>; 4],
    positions: Vec<u32>,
    /// For each candidate its measure and position, as one number that sorts by both.
    keys: Vec<u64>,
    shortlist: Vec<u64>,
    sorted: Vec<u64>,
    found: Vec<Neighbour>,
}

impl<'a> Candidates<'a> {
    /// `tree` holds the first of `places`.
    pub fn new(tree: &'a KdTree, places: &'a [Point], ruler: Ruler, count: usize) -> Self {
        let (axes, positions, keys, shortlist, sorted, found) = Default::default();
        Candidates {
            tree,
            places,
            ruler,
            count,
            reach: 0.0,
            axes,
            positions,
            keys,
            shortlist,
            sorted,
            found,
        }
    }

    /// Fills the slots of each position with its neighbours, the nearest first.
    pub fn choose(&mut self, block: &mut [(u32, &mut [u32])]) {
        // A later point has more points to choose from, so its neighbours tend to be nearer.
        block.sort_unstable_by_key(|&(own, _)| own);
        let bounds = Bounds::of(block.iter().map(|&(own, _)| self.places[own as usize]));
        let Some(((first, slots), others)) = block.split_first_mut() else { return };
        let mut last = self.ask_tree(*first, slots);
        let margin = 1.0 + MARGIN / (self.count as f64).sqrt();
        self.reach = margin * last;
        self.collect(&bounds);
        for (own, slots) in others {
            self.measure(*own);
            last = (self.nearest_within(self.reach.min(margin * last), slots))
                .or_else(|| self.nearest_within(self.reach, slots))
                .unwrap_or_else(|| self.ask_tree(*own, slots));
        }
    }

    /// Lists the points within reach of a box, or none if they are too many.
    fn collect(&mut self, bounds: &Bounds) {
        let (ruler, reach, most) = (self.ruler, self.reach, CROWD * (self.count + 8));
        self.axes.iter_mut().for_each(|axis| axis.resize(most + KdTree::LEAF, 0.0));
        self.positions.resize(most + KdTree::LEAF, 0);
        let listed = Cell::new(0);
        let wanted = |_: &_, around: &Bounds| {
            listed.get() < most && ruler.measure(bounds.gap_to_box(around)) <= reach
        };
        self.tree.blocks(KdTree::LEAF, wanted, |entries, _| {
            let mut len = listed.get();
            for (point, position) in &self.tree.entries()[entries] {
                (0..4).for_each(|axis| self.axes[axis][len] = point[axis]);
                self.positions[len] = *position;
                len += usize::from(ruler.measure(bounds.gap(point)) <= reach);
            }
            listed.set(len);
        });
        let len = if listed.get() < most { listed.get() } else { 0 };
        self.keys.resize(len, 0);
        self.shortlist.resize(len, 0);
        self.sorted.resize(len, 0);
    }

    /// Finds each candidate's key from one position. Those that are not earlier get the largest.
    fn measure(&mut self, own: u32) {
        let (ruler, from, keys) = (self.ruler, self.places[own as usize], &mut self.keys[..]);
        let (axes, positions) = (&self.axes, &self.positions);
        vector::run(
            #[inline(always)]
            move |_| {
                let n = keys.len();
                let ([x, y, z, t], positions) = (axes.each_ref().map(|a| &a[..n]), &positions[..n]);
                for k in 0..n {
                    let size = ruler.measure(lag(&from, &[x[k], y[k], z[k], t[k]]));
                    let key = size.to_bits() | u64::from(positions[k]);
                    keys[k] = if positions[k] < own { key } else { u64::MAX };
                }
            },
        );
    }

    /// Fills the slots and gives the measure of the last, if enough candidates lie within `limit`.
    fn nearest_within(&mut self, limit: f64, slots: &mut [u32]) -> Option<f64> {
        let (limit, mut len) = (limit.to_bits() | LOW_BITS, 0);
        let shortlist = &mut self.shortlist[..];
        for &key in &self.keys {
            shortlist[len] = key;
            len += usize::from(key <= limit);
        }
        if len < self.count {
            return None;
        }
        let sorted = &mut self.sorted[..len];
        sort(&shortlist[..len], sorted);
        slots.iter_mut().zip(&*sorted).for_each(|(slot, &key)| *slot = key as u32);
        Some(f64::from_bits(sorted[self.count - 1] & !LOW_BITS))
    }

    /// Fills the slots and gives the measure of the last.
    fn ask_tree(&mut self, own: u32, slots: &mut [u32]) -> f64 {
        let (query, measure) = (&self.places[own as usize], |lag| self.ruler.measure(lag));
        self.tree.nearest_among(query, self.count, own, |_| true, measure, &mut self.found);
        slots.iter_mut().zip(&self.found).for_each(|(slot, near)| *slot = near.index);
        self.found.last().map_or(0.0, |near| near.squared)
    }
}

/// Sorts distinct keys below 2⁶³. For a short list it is quickest to count the keys below each.
fn sort(keys: &[u64], sorted: &mut [u64]) {
    if keys.len() > SHORT {
        sorted.copy_from_slice(keys);
        return sorted.sort_unstable();
    }
    let mut padded = [0; SHORT];
    padded[..keys.len()].copy_from_slice(keys);
    vector::run(
        #[inline(always)]
        |_| {
            for (chunk, own) in keys.chunks(RANKED).zip(padded.as_chunks::<RANKED>().0) {
                let (own, mut ranks) = (*own, [0_usize; RANKED]);
                for &other in keys {
                    vector::next_vector();
                    for k in 0..RANKED {
                        ranks[k] += usize::from((other as i64) < own[k] as i64);
                    }
                }
                let ranks = std::hint::black_box(ranks);
                chunk.iter().zip(ranks).for_each(|(&key, rank)| sorted[rank] = key);
            }
        },
    );
}
