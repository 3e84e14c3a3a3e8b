//! A k-d tree. It splits at the median by count, so shared coordinates do not trouble it.
//!
//! Each search takes a `measure`: the squared size of a lag. Any measure will do that does not
//! depend on the signs of the lag and never falls as one part of it grows. It may be infinite.

use std::ops::Range;

use super::{Bounds, Point, lag, squared_length};
use crate::parallel;

/// A branch with more points than this builds its two halves side by side.
const PARALLEL_BUILD: usize = 8192;

/// A point found, by its position in the list that the tree was built from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Neighbour {
    pub squared: f64,
    pub index: u32,
}

impl Neighbour {
    #[inline(always)]
    fn is_before(&self, other: &Neighbour) -> bool {
        self.squared < other.squared || (self.squared == other.squared && self.index < other.index)
    }
}

#[derive(Clone, Copy)]
struct Node {
    bounds: Bounds,
    lowest_index: u32,
    /// The left half reaches at most `split` along `axis`, and the right half at least.
    axis: u8,
    split: f64,
}

/// A node's subtree lies right after it: the left half first, then the right.
#[derive(Clone, Copy)]
struct Branch {
    node: usize,
    height: u32,
    start: usize,
    end: usize,
}

impl Branch {
    #[inline(always)]
    fn halves(self) -> [Branch; 2] {
        let (middle, height) = ((self.start + self.end) / 2, self.height - 1);
        let left = Branch { node: self.node + 1, height, start: self.start, end: middle };
        [
            left,
            Branch { node: self.node + (1 << self.height), height, start: middle, end: self.end },
        ]
    }
}

pub struct KdTree {
    entries: Vec<(Point, u32)>,
    nodes: Vec<Node>,
    root: Branch,
}

impl KdTree {
    /// The most points in a leaf.
    pub const LEAF: usize = 20;

    /// Builds the tree. It splits the widest axis, so scale time to be comparable with space.
    pub fn new(points: impl IntoIterator<Item = Point>) -> Self {
        let mut entries: Vec<(Point, u32)> = points.into_iter().zip(0..).collect();
        let height = entries.len().div_ceil(Self::LEAF).next_power_of_two().ilog2();
        let empty = Node { bounds: Bounds::of([]), lowest_index: u32::MAX, axis: 0, split: 0.0 };
        let mut nodes = vec![empty; (2 << height) - 1];
        if entries.len() > PARALLEL_BUILD && parallel::threads() > 1 {
            parallel::install(&mut || build(&mut entries, &mut nodes, true));
        } else {
            build(&mut entries, &mut nodes, false);
        }
        let root = Branch { node: 0, height, start: 0, end: entries.len() };
        KdTree { entries, nodes, root }
    }

    /// Each point with its index, in an order that keeps neighbours together.
    pub fn entries(&self) -> &[(Point, u32)] {
        &self.entries
    }

    /// The `count` nearest points at a finite measure: the nearest first, and ties by index.
    pub fn nearest(
        &self,
        query: &Point,
        count: usize,
        measure: impl Fn(Point) -> f64,
        found: &mut Vec<Neighbour>,
    ) {
        self.nearest_among(query, count, u32::MAX, |_| true, measure, found);
    }

    /// The same among the points whose index is below `before` and passes `accept`.
    pub fn nearest_among(
        &self,
        query: &Point,
        count: usize,
        before: u32,
        accept: impl Fn(u32) -> bool,
        measure: impl Fn(Point) -> f64,
        found: &mut Vec<Neighbour>,
    ) {
        found.clear();
        if count == 0 {
            return;
        }
        let mut worst = Neighbour { squared: f64::MAX, index: u32::MAX };
        let mut waiting = Vec::with_capacity(self.root.height as usize + 1);
        waiting.push((self.root, 0.0));
        while let Some((mut branch, mut gap)) = waiting.pop() {
            while gap <= worst.squared && branch.height > 0 {
                let [left, right] = branch.halves();
                let left = (left, self.gap(left, query, before, &measure));
                let right = (right, self.gap(right, query, before, &measure));
                let (near, far) = if left.1 <= right.1 { (left, right) } else { (right, left) };
                if far.1 <= worst.squared {
                    waiting.push(far);
                }
                (branch, gap) = near;
            }
            if gap > worst.squared {
                continue;
            }
            for &(ref point, index) in &self.entries[branch.start..branch.end] {
                let candidate = Neighbour { squared: measure(lag(query, point)), index };
                if candidate.is_before(&worst) && index < before && accept(index) {
                    insert(found, count, candidate);
                    worst = *found.get(count - 1).unwrap_or(&worst);
                }
            }
        }
    }

    /// Visits the largest branches of at most `most` entries, with their boxes, in order. It skips
    /// every branch that `wanted` refuses.
    pub fn blocks(
        &self,
        most: usize,
        wanted: impl Fn(&Range<usize>, &Bounds) -> bool,
        mut visit: impl FnMut(Range<usize>, &Bounds),
    ) {
        let mut waiting = vec![self.root];
        while let Some(branch) = waiting.pop() {
            let (entries, bounds) = (branch.start..branch.end, &self.nodes[branch.node].bounds);
            if !wanted(&entries, bounds) {
                continue;
            }
            if entries.len() > most.max(Self::LEAF) {
                waiting.extend(branch.halves().into_iter().rev());
            } else {
                visit(entries, bounds);
            }
        }
    }

    /// The measure from a point to a branch, or infinity if it holds no index below `before`.
    #[inline(always)]
    fn gap(
        &self,
        branch: Branch,
        query: &Point,
        before: u32,
        measure: &impl Fn(Point) -> f64,
    ) -> f64 {
        let node = &self.nodes[branch.node];
        if node.lowest_index < before { measure(node.bounds.gap(query)) } else { f64::INFINITY }
    }

    /// Visits each of `entries()[from..]` whose measure is at most `squared`, in that order.
    pub fn within(
        &self,
        query: &Point,
        squared: f64,
        from: usize,
        measure: impl Fn(Point) -> f64,
        mut visit: impl FnMut(Neighbour),
    ) {
        let mut waiting = Vec::with_capacity(self.root.height as usize + 1);
        waiting.push(self.root);
        while let Some(branch) = waiting.pop() {
            if branch.end <= from || measure(self.nodes[branch.node].bounds.gap(query)) > squared {
                continue;
            }
            if branch.height > 1 {
                waiting.extend(branch.halves().into_iter().rev());
                continue;
            }
            for &(ref point, index) in &self.entries[branch.start.max(from)..branch.end] {
                let size = measure(lag(query, point));
                if size <= squared {
                    visit(Neighbour { squared: size, index });
                }
            }
        }
    }

    /// Visits the largest branches of at most `most` entries that meet a ball in Euclidean distance.
    #[inline(always)]
    pub fn blocks_near(
        &self,
        centre: &Point,
        squared: f64,
        most: usize,
        mut visit: impl FnMut(Range<usize>),
    ) {
        let mut waiting = Vec::with_capacity(self.root.height as usize);
        let mut next = Some(self.root);
        while let Some(mut branch) = next {
            while branch.height > 0 && branch.end - branch.start > most {
                let (node, [left, right]) = (&self.nodes[branch.node], branch.halves());
                let beyond = centre[usize::from(node.axis)] - node.split;
                if beyond * beyond <= squared {
                    waiting.push(right);
                    branch = left;
                } else {
                    branch = if beyond < 0.0 { left } else { right };
                }
            }
            if squared_length(self.nodes[branch.node].bounds.gap(centre)) <= squared {
                visit(branch.start..branch.end);
            }
            next = waiting.pop();
        }
    }
}

/// Puts a candidate in its place in a sorted list of at most `count`.
#[inline(always)]
fn insert(found: &mut Vec<Neighbour>, count: usize, candidate: Neighbour) {
    if found.len() < count {
        found.push(candidate);
    }
    let mut place = found.len() - 1;
    while place > 0 && candidate.is_before(&found[place - 1]) {
        found[place] = found[place - 1];
        place -= 1;
    }
    found[place] = candidate;
}

fn build(entries: &mut [(Point, u32)], nodes: &mut [Node], in_pool: bool) {
    let Some((node, below)) = nodes.split_first_mut() else { return };
    node.bounds = Bounds::of(entries.iter().map(|entry| entry.0));
    if below.is_empty() {
        node.lowest_index = entries.iter().map(|entry| entry.1).min().unwrap_or(u32::MAX);
        return;
    }
    let sides = node.bounds.sides();
    let axis =
        (0..4).fold(0, |widest, axis| if sides[axis] > sides[widest] { axis } else { widest });
    let (middle, in_pool) = (entries.len() / 2, in_pool && entries.len() > PARALLEL_BUILD);
    entries.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
    (node.axis, node.split) = (axis as u8, entries[middle].0[axis]);
    let (left, right) = entries.split_at_mut(middle);
    let (left_nodes, right_nodes) = below.split_at_mut(below.len() / 2);
    if in_pool {
        rayon::join(|| build(left, left_nodes, true), || build(right, right_nodes, true));
    } else {
        build(left, left_nodes, false);
        build(right, right_nodes, false);
    }
    node.lowest_index = left_nodes[0].lowest_index.min(right_nodes[0].lowest_index);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn searches_agree_with_brute_force_on_a_grid_with_repeats() {
        let points: Vec<Point> =
            (0..700).map(|k| [f64::from(k % 9), f64::from(k % 7), 0.0, f64::from(k % 5)]).collect();
        let (tree, mut found) = (KdTree::new(points.iter().copied()), Vec::new());
        for (row, query) in points.iter().enumerate().step_by(13) {
            let size = |index: u32| squared_length(lag(query, &points[index as usize]));
            let mut earlier: Vec<u32> = (0..row as u32).collect();
            earlier.sort_by(|&a, &b| size(a).total_cmp(&size(b)));
            earlier.truncate(11);
            tree.nearest_among(query, 11, row as u32, |_| true, squared_length, &mut found);
            assert_eq!(found.iter().map(|n| n.index).collect::<Vec<_>>(), earlier);

            let mut inside = 0;
            tree.within(query, 4.0, 0, squared_length, |_| inside += 1);
            assert_eq!(inside, (0..700).filter(|&index| size(index) <= 4.0).count());
        }
    }
}
