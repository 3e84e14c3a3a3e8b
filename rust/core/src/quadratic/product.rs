//! A band of rows of the sparse matrices, times a panel of a covariance.

use std::ops::Range;

use super::columns::Panel;
use super::line::{Line, TILE};
use crate::vector::{self, Math};

/// For each matrix, the rows of C that make up one row of the product, with their weights.
pub type Terms = Vec<Vec<(u32, f64)>>;

/// The terms of each row and matrix in turn.
pub struct Band {
    pub count: usize,
    rows: Vec<u32>,
    weights: Vec<f64>,
    ends: Vec<usize>,
    /// The earlier row of the band from which each is a step, as lag classes describe.
    parents: [Option<usize>; TILE],
}

impl Band {
    /// `list` gives the terms of a row, and returns its parent if they are those of a step.
    pub fn new(
        count: usize,
        rows: Range<usize>,
        list: impl Fn(usize, &mut Terms) -> Option<usize>,
    ) -> Self {
        let mut band =
            Band { count, rows: vec![], weights: vec![], ends: vec![0], parents: [None; TILE] };
        let mut terms: Terms = vec![Vec::new(); count];
        for i in 0..TILE {
            if i < rows.len() {
                band.parents[i] = list(rows.start + i, &mut terms);
            }
            for list in &mut terms {
                band.rows.extend(list.iter().map(|term| term.0));
                band.weights.extend(list.iter().map(|term| term.1));
                band.ends.push(band.rows.len());
                list.clear();
            }
        }
        band
    }

    /// Writes row i of A_k C to `out[i * stride + k]`.
    pub fn times(&self, panel: &Panel, out: &mut [Line], stride: usize) {
        vector::run(
            #[inline(always)]
            |math| {
                for (i, &parent) in self.parents.iter().enumerate() {
                    let (earlier, row) = out.split_at_mut(i * stride);
                    let (row, ends) = (&mut row[..self.count], &self.ends[i * self.count..]);
                    for (line, ends) in row.iter_mut().zip(ends.windows(2)) {
                        line.0 = self.sum(math, ends[0]..ends[1], panel);
                    }
                    if let Some(parent) = parent {
                        take_step(&earlier[parent * stride..], row);
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn sum(&self, math: Math, terms: Range<usize>, panel: &Panel) -> [f64; TILE] {
        let mut sum = [0.0; TILE];
        let (rows, weights) = (&self.rows[terms.clone()], &self.weights[terms]);
        for term in 0..rows.len() {
            if !panel.live[rows[term] as usize] {
                continue;
            }
            let line = &panel.lines[rows[term] as usize].0;
            for j in 0..TILE {
                sum[j] = math.fma(weights[term], line[j], sum[j]);
            }
        }
        // Hiding the sum keeps it in vector registers, whatever is done with it next.
        std::hint::black_box(sum)
    }
}

/// Turns the changes in the running totals into the row itself.
#[inline(always)]
fn take_step(before: &[Line], row: &mut [Line]) {
    let mut inner = [0.0; TILE];
    for (line, before) in row.iter_mut().zip(before) {
        let outer = line.0;
        for j in 0..TILE {
            line.0[j] = before.0[j] + (outer[j] - inner[j]);
        }
        inner = outer;
    }
}
