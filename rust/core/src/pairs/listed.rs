//! Pairs kept as a list, each once.

use super::sizes::TASK;
use crate::{Result, parallel};

/// The pairs are sorted in groups, by the first of their two positions.
const GROUP: usize = 2048;

/// Pairs of positions in an order of the rows that keeps neighbours together.
pub struct Listed {
    /// The row at each position.
    order: Vec<u32>,
    /// The pairs of each task, and their weight.
    groups: Vec<Vec<[u32; 2]>>,
    pub(super) weights: Vec<f64>,
}

impl Listed {
    /// Keeps each unordered pair of different positions once.
    pub(super) fn new(order: Vec<u32>, candidates: Vec<Vec<[u32; 2]>>) -> Result<Self> {
        let count: usize = candidates.iter().map(Vec::len).sum();
        let width = (TASK * order.len() / count.max(1)).clamp(1, GROUP).next_power_of_two();
        let expected = count / order.len().div_ceil(width).max(1);
        let mut groups: Vec<Vec<[u32; 2]>> =
            (0..order.len().div_ceil(width)).map(|_| Vec::with_capacity(expected)).collect();
        for [a, b] in candidates.into_iter().flatten().filter(|[a, b]| a != b) {
            groups[(a.min(b) >> width.ilog2()) as usize].push([a.min(b), a.max(b)]);
        }
        let groups = parallel::each(groups, |group| Ok(distinct(group, width)))?;
        Ok(Listed { order, weights: vec![1.0; groups.len()], groups })
    }

    /// Lists of distinct pairs, each with a weight.
    pub(super) fn weighted(order: Vec<u32>, lists: Vec<(f64, Vec<[u32; 2]>)>) -> Self {
        let mut listed = Listed { order, groups: Vec::new(), weights: Vec::new() };
        for (weight, pairs) in lists {
            listed.groups.extend(pairs.chunks(TASK).map(<[_]>::to_vec));
            listed.weights.resize(listed.groups.len(), weight);
        }
        listed
    }

    pub(super) fn len(&self) -> usize {
        self.groups.iter().map(Vec::len).sum()
    }

    pub(super) fn tasks(&self) -> usize {
        self.groups.len()
    }

    #[inline]
    pub(super) fn visit(&self, task: usize, mut visit: impl FnMut(usize, usize)) {
        for &[a, b] in &self.groups[task] {
            visit(self.order[a as usize] as usize, self.order[b as usize] as usize);
        }
    }

    pub(super) fn rows(&self) -> Vec<[usize; 2]> {
        let mut rows = Vec::with_capacity(self.len());
        (0..self.tasks()).for_each(|task| self.visit(task, |a, b| rows.push([a, b])));
        rows
    }
}

/// Sorts one group, by counting its `width` first positions, and drops the repeats.
fn distinct(group: Vec<[u32; 2]>, width: usize) -> Vec<[u32; 2]> {
    let slot = |pair: &[u32; 2]| pair[0] as usize & (width - 1);
    let mut ends = vec![0; width + 1];
    group.iter().for_each(|pair| ends[slot(pair) + 1] += 1);
    (1..width).for_each(|k| ends[k] += ends[k - 1]);
    let mut sorted = vec![[0; 2]; group.len()];
    for pair in &group {
        sorted[ends[slot(pair)]] = *pair;
        ends[slot(pair)] += 1;
    }
    for partners in sorted.chunk_by_mut(|a, b| a[0] == b[0]) {
        partners.sort_unstable_by_key(|pair| pair[1]);
    }
    sorted.dedup();
    sorted.shrink_to_fit();
    sorted
}
