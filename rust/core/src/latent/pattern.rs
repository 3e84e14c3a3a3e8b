//! Which entries of the factors may be other than zero, and products with a factor.

use crate::Result;
use crate::geometry::Sites;
use crate::model::Evaluator;
use crate::neighbourhood::Sequence;
use crate::vector::{self, Lanes};

/// A lower triangular pattern. Its *lines* are the sequence's positions in another order, in which
/// each still follows its neighbours, and near ones are together, so that they share the cache.
///
/// A factor has `width` entries for each line: those of its neighbours, then its diagonal. A slot
/// with no neighbour holds zero, and names a spare line past the last.
pub struct Pattern {
    pub(super) sequence: Sequence,
    /// The position of each line.
    pub(super) positions: Vec<u32>,
    pub(super) width: usize,
    neighbours: Vec<u32>,
}

impl Pattern {
    /// Chooses `count` neighbours in the metric of `at`. No two sites may be the same.
    pub fn new(at: &Evaluator, sites: &Sites, count: usize) -> Result<Self> {
        let sequence = Sequence::new(at, sites, &[], count)?;
        let (n, count) = (sequence.len(), sequence.count);
        let (mut lines, mut positions) = (vec![n as u32; n], Vec::with_capacity(n));
        let mut waiting: Vec<u32> = sequence.tour.clone();
        while let Some(&own) = waiting.last() {
            let (before, is_new) = (waiting.len(), |at: &u32| lines[*at as usize] == n as u32);
            if is_new(&own) {
                waiting.extend(sequence.neighbours(own as usize).iter().copied().filter(is_new));
                if waiting.len() > before {
                    continue;
                }
                lines[own as usize] = positions.len() as u32;
                positions.push(own);
            }
            waiting.pop();
        }
        let mut neighbours = vec![n as u32; n * count];
        for (slots, &own) in neighbours.chunks_mut(count.max(1)).zip(&positions) {
            let near = sequence.neighbours(own as usize);
            slots.iter_mut().zip(near).for_each(|(slot, &near)| *slot = lines[near as usize]);
        }
        Ok(Pattern { sequence, positions, width: count + 1, neighbours })
    }

    pub fn lines(&self) -> usize {
        self.positions.len()
    }

    /// The caller's row for each line.
    pub(super) fn rows(&self) -> impl Iterator<Item = usize> {
        self.positions.iter().map(|&own| self.sequence.order[own as usize] as usize)
    }

    #[inline(always)]
    pub(super) fn neighbours(&self, line: usize) -> &[u32] {
        &self.neighbours[line * (self.width - 1)..][..self.width - 1]
    }

    /// Replaces x by F x, or by F⁻¹ x. Here and below, x ends with the spare line.
    pub(super) fn apply(&self, factor: &[f64], x: &mut [Lanes], inverse: bool) {
        let (n, width) = (self.lines(), self.width);
        vector::run(
            #[inline(always)]
            move |math| {
                for turn in 0..n {
                    let line = if inverse { turn } else { n - 1 - turn };
                    let (entries, mut sum) = (&factor[line * width..][..width], Lanes::ZERO);
                    for (&near, &entry) in self.neighbours(line).iter().zip(entries).rev() {
                        vector::next_vector();
                        sum = sum.plus(math, x[near as usize], Lanes::of(|_| entry));
                    }
                    let own = entries[width - 1];
                    x[line] = match inverse {
                        true => (x[line] - sum) * Lanes::of(|_| 1.0 / own),
                        false => sum.plus(math, x[line], Lanes::of(|_| own)),
                    };
                }
            },
        );
    }

    /// Replaces x by Fᵀ x, or by F⁻ᵀ x.
    pub(super) fn apply_transposed(&self, factor: &[f64], x: &mut [Lanes], inverse: bool) {
        let (n, width) = (self.lines(), self.width);
        vector::run(
            #[inline(always)]
            move |math| {
                for turn in 0..n {
                    let line = if inverse { n - 1 - turn } else { turn };
                    let entries = &factor[line * width..][..width];
                    let (old, own) = (x[line], entries[width - 1]);
                    x[line] = old * Lanes::of(|_| if inverse { 1.0 / own } else { own });
                    let spread = if inverse { Lanes::ZERO - x[line] } else { old };
                    for (&near, &entry) in self.neighbours(line).iter().zip(entries) {
                        vector::next_vector();
                        let near = &mut x[near as usize];
                        *near = near.plus(math, spread, Lanes::of(|_| entry));
                    }
                }
            },
        );
    }

    /// Maps each of some columns of the caller's rows to `outputs` others, eight columns at a time.
    pub(super) fn by_lanes(
        &self,
        columns: &[f64],
        outputs: usize,
        work: impl Fn(Vec<Lanes>) -> Result<Vec<Vec<Lanes>>>,
    ) -> Result<Vec<f64>> {
        let n = self.lines();
        let mut found = vec![0.0; outputs * columns.len()];
        let size = vector::LANES * n;
        for (given, out) in columns.chunks(size).zip(found.chunks_mut(outputs * size)) {
            let read = |row: usize| Lanes::of(|k| given.get(k * n + row).copied().unwrap_or(0.0));
            let results = work(self.rows().map(read).chain([Lanes::ZERO]).collect())?;
            for (k, column) in out.chunks_mut(n).enumerate() {
                let result = &results[k % outputs];
                self.rows().zip(result).for_each(|(row, lanes)| column[row] = lanes.0[k / outputs]);
            }
        }
        Ok(found)
    }
}
