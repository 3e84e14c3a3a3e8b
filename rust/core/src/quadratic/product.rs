//! A band of rows of the sparse matrices, times a panel of a covariance.
//!
//! Row i of A_k C is a weighted sum of rows of C. With lag classes there is a shorter way: a site
//! sees nearly the same partners in each class as the site next to it does. So its row is the one
//! before plus a *step*, which involves only the partners that changed class. Steps are taken in
//! the running totals A_0 + … + A_k, where a move to the next class is a single term.

use std::ops::Range;

use super::matrices::{Entry, Matrices};
use super::tile::{Line, TILE};
use crate::vector::{self, Math};

/// The terms for each row and matrix in turn: which row of C, and with what weight.
pub struct Band {
    pub count: usize,
    rows: Vec<u32>,
    weights: Vec<f64>,
    ends: Vec<usize>,
    stepped: [bool; TILE],
}

type Terms = Vec<Vec<(u32, f64)>>;

impl Band {
    pub fn new(matrices: &Matrices, rows: Range<usize>) -> Self {
        let (count, own) = (matrices.count, &matrices.rows[rows]);
        let mut band =
            Band { count, rows: vec![], weights: vec![], ends: vec![0], stepped: [false; TILE] };
        let mut terms: Terms = vec![Vec::new(); count];
        for i in 0..TILE {
            let row = own.get(i).map_or(&[][..], Vec::as_slice);
            let may_step = matrices.whole && i > 0 && !row.is_empty();
            band.stepped[i] = may_step && step(&own[i - 1], row, &mut terms);
            if !band.stepped[i] {
                terms.iter_mut().for_each(Vec::clear);
                row.iter().for_each(|e| terms[e.matrix as usize].push((e.column, e.weight)));
            }
            for list in &mut terms {
                band.rows.extend(list.iter().map(|term| term.0));
                band.weights.extend(list.drain(..).map(|term| term.1));
                band.ends.push(band.rows.len());
            }
        }
        band
    }

    /// Writes row i of A_k C to `out[i * stride + k]`.
    pub fn times(&self, panel: &[Line], out: &mut [Line], stride: usize) {
        vector::run(
            #[inline(always)]
            |math| {
                for (i, &stepped) in self.stepped.iter().enumerate() {
                    let (earlier, row) = out.split_at_mut(i * stride);
                    let (row, ends) = (&mut row[..self.count], &self.ends[i * self.count..]);
                    for (line, ends) in row.iter_mut().zip(ends.windows(2)) {
                        line.0 = self.sum(math, ends[0]..ends[1], panel);
                    }
                    if stepped {
                        take_step(&earlier[(i - 1) * stride..], row);
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn sum(&self, math: Math, terms: Range<usize>, panel: &[Line]) -> [f64; TILE] {
        let mut sum = [0.0; TILE];
        let (rows, weights) = (&self.rows[terms.clone()], &self.weights[terms]);
        for term in 0..rows.len() {
            let line = &panel[rows[term] as usize].0;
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

/// Lists the change in each running total from one row to the next, if that takes fewer terms.
fn step(mut before: &[Entry], mut row: &[Entry], terms: &mut Terms) -> bool {
    let (count, mut room) = (terms.len() as u32, row.len() as isize);
    // The change in one column so far, which holds from `matrix` on.
    let mut open = Entry { column: u32::MAX, matrix: 0, weight: 0.0 };
    loop {
        let key = |entries: &[Entry]| entries.first().map_or(u64::MAX, Entry::key);
        let next = if key(before) < key(row) {
            before.split_off_first().map(|&entry| Entry { weight: -entry.weight, ..entry })
        } else {
            row.split_off_first().copied()
        };
        let same_column = next.filter(|next| next.column == open.column);
        if open.weight != 0.0 {
            for k in open.matrix..same_column.map_or(count, |next| next.matrix) {
                terms[k as usize].push((open.column, open.weight));
                room -= 1;
            }
        }
        let Some(next) = next.filter(|_| room > 0) else { return room > 0 };
        let carried = if same_column.is_some() { open.weight } else { 0.0 };
        open = Entry { weight: carried + next.weight, ..next };
    }
}
