//! Lag classes: matrix k is −1 for each pair of class k, and counts a row's pairs on its diagonal.
//!
//! A site sees nearly the same partners in each class as a site close to it does. So its row of
//! A_k C is that site's plus a *step*, which involves only the partners that changed class. Steps
//! are taken in the running totals A_0 + … + A_k, where a move to the next class is one term.

use std::ops::Range;

use super::line::TILE;
use super::order::Order;
use super::product::{Band, Terms};
use crate::{Error, Result, parallel};

const MOST_CELLS: usize = 1 << 30;

pub struct Classes {
    n: usize,
    pub count: usize,
    /// Tables of n × n. A cell holds `count` less the class of its pair, or zero without a pair.
    /// A pair that is listed again goes into the next table.
    layers: Vec<Vec<u16>>,
    /// n × `count`: the pairs of each row in each class.
    degrees: Vec<u32>,
}

impl Classes {
    pub fn new(order: &Order, pairs: &[[u32; 2]], classes: &[u32], count: usize) -> Result<Self> {
        let n = order.rows.len();
        let (mut layers, mut degrees) = (Vec::<Vec<u16>>::new(), vec![0; n * count]);
        for number in (0..pairs.len()).filter(|&number| pairs[number][0] != pairs[number][1]) {
            let ((i, j), k) = (order.place(pairs[number]), classes[number] as usize);
            let free = layers.iter().take_while(|layer| layer[i * n + j] != 0).count();
            if free == layers.len() {
                if (free + 1) * n * n > MOST_CELLS {
                    return Err(Error::Data(format!(
                        "too many bins overlap for an exact covariance of {n} rows. Narrow them"
                    )));
                }
                let purpose = "the exact covariance of the estimates";
                crate::memory::check(2.0 * (n * n) as f64, purpose, "Use fewer rows")?;
                layers.push(vec![0; n * n]);
            }
            layers[free][i * n + j] = (count - k) as u16;
            layers[free][j * n + i] = (count - k) as u16;
            degrees[i * count + k] += 1;
            degrees[j * count + k] += 1;
        }
        Ok(Classes { n, count, layers, degrees })
    }

    /// Calls `take` with the column, the matrix and the value of each entry in part of a row.
    #[inline(always)]
    pub fn entries(
        &self,
        i: usize,
        columns: Range<usize>,
        mut take: impl FnMut(usize, usize, f64),
    ) {
        for layer in &self.layers {
            let row = self.row(layer, i);
            for j in columns.start..columns.end.min(self.n) {
                if row[j] != 0 {
                    take(j, self.count - row[j] as usize, -1.0);
                }
            }
        }
        if columns.contains(&i) {
            for (k, &degree) in self.degrees(i).iter().enumerate().filter(|entry| *entry.1 > 0) {
                take(i, k, f64::from(degree));
            }
        }
    }

    pub fn bands(&self, order: &Order) -> Result<Vec<Band>> {
        let list = |i: usize, terms: &mut Terms| {
            let parent = order.parents[i];
            if parent < i && self.step_is_shorter(parent, i) {
                self.step(parent, i, terms);
                return Some(parent % TILE);
            }
            self.entries(i, 0..self.n, |j, k, value| terms[k].push((j as u32, value)));
            None
        };
        parallel::ranges(self.n, TILE, |rows| Ok(Band::new(self.count, rows, list)))
    }

    /// tr(A_k D A_l E) = Σ_ij (A_k)_ij (A_l)_ij d_j e_i for diagonal D and E, as K × K.
    pub fn between_diagonals(&self, d: &[f64], e: &[f64]) -> Vec<f64> {
        let (count, mut traces) = (self.count, vec![0.0; self.count * self.count]);
        for i in 0..self.n {
            let degrees = self.degrees(i);
            for k in 0..count {
                for l in 0..count {
                    traces[k * count + l] +=
                        f64::from(degrees[k]) * f64::from(degrees[l]) * d[i] * e[i];
                }
            }
            for first in self.layers.iter().map(|layer| self.row(layer, i)) {
                for second in self.layers.iter().map(|layer| self.row(layer, i)) {
                    for j in (0..self.n).filter(|&j| first[j] != 0 && second[j] != 0) {
                        let (k, l) = (count - first[j] as usize, count - second[j] as usize);
                        traces[k * count + l] += d[j] * e[i];
                    }
                }
            }
        }
        traces
    }

    fn row<'a>(&self, layer: &'a [u16], i: usize) -> &'a [u16] {
        &layer[i * self.n..][..self.n]
    }

    fn degrees(&self, i: usize) -> &[u32] {
        &self.degrees[i * self.count..][..self.count]
    }

    fn step_is_shorter(&self, from: usize, to: usize) -> bool {
        let moves = self.layers.iter().map(|layer| {
            let (before, after) = (self.row(layer, from), self.row(layer, to));
            (0..self.n).map(|j| u32::from(before[j].abs_diff(after[j]))).sum::<u32>()
        });
        moves.sum::<u32>() + 2 * (self.count as u32) < self.degrees(to).iter().sum()
    }

    /// Lists the change in each running total from one row to another.
    fn step(&self, from: usize, to: usize, terms: &mut Terms) {
        for layer in &self.layers {
            let (before, after) = (self.row(layer, from), self.row(layer, to));
            for j in 0..self.n {
                let (old, new) = (self.count - before[j] as usize, self.count - after[j] as usize);
                for k in old.min(new)..old.max(new) {
                    terms[k].push((j as u32, if new < old { -1.0 } else { 1.0 }));
                }
            }
        }
        let (mut old, mut new) = (0, 0);
        for (k, list) in terms.iter_mut().enumerate() {
            (old, new) = (old + self.degrees(from)[k], new + self.degrees(to)[k]);
            list.extend([(from as u32, -f64::from(old)), (to as u32, f64::from(new))]);
        }
    }
}
