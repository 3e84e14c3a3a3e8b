//! Sequential Gaussian simulation: each row is drawn given its nearest earlier rows.
//!
//! The path is the max-min order and is the same for every field, so the weights are found once.

use crate::geometry::Sites;
use crate::model::Evaluator;
use crate::neighbourhood::lanes::{LANES, Lanes};
use crate::neighbourhood::{Conditionals, Conditioning, Sequence};
use crate::{Result, parallel, vector};

/// Each task finds the weights of this many rows.
const TASK: usize = 512;
/// A neighbour that nearer ones explain to within this share of its variance is left out.
const REDUNDANT: f64 = 1e-11;

pub struct Sequential {
    sequence: Sequence,
    /// For each position, `count` slots for the neighbours' weights, then the standard deviation.
    weights: Vec<f64>,
}

impl Sequential {
    /// For the model with `white` taken off its nugget. With `contrasts` the first value is zero.
    pub fn new(
        at: &Evaluator,
        sites: &Sites,
        count: usize,
        white: f64,
        contrasts: bool,
    ) -> Result<Self> {
        let sequence = Sequence::new(at, sites, &[], count)?;
        let (width, errors) = (sequence.count + 1, vec![-white; sequence.len()]);
        let of =
            Conditioning { at, sequence: &sequence, errors: &errors, contrasts, floor: REDUNDANT };
        let mut weights = vec![0.0; sequence.len() * width];
        parallel::each(weights.chunks_mut(TASK * width).enumerate(), |(task, weights)| {
            let mut batch = Conditionals::new(of, false);
            for (rows, first) in
                weights.chunks_mut(LANES * width).zip((task * TASK..).step_by(LANES))
            {
                parallel::checkpoint()?;
                batch.solve(first..first + rows.len() / width);
                for (lane, row) in rows.chunks_mut(width).enumerate() {
                    read_lane(&batch, lane, contrasts, row);
                }
            }
            Ok(())
        })?;
        if contrasts {
            weights.iter_mut().take(width).for_each(|entry| *entry = 0.0);
        }
        Ok(Sequential { sequence, weights })
    }

    pub fn rows(&self) -> usize {
        self.sequence.len()
    }

    /// Turns each n standard normal numbers, taken along the path, into a field by row.
    pub fn colour(&self, noise: &mut [f64]) -> Result<()> {
        let n = self.rows().max(1);
        parallel::each(noise.chunks_mut(LANES * n), |fields| {
            let mut values = vec![Lanes::ZERO; n];
            for (lane, field) in fields.chunks(n).enumerate() {
                values.iter_mut().zip(field).for_each(|(value, &x)| value.0[lane] = x);
            }
            self.walk(&mut values);
            for (value, &row) in values.iter().zip(&self.sequence.order) {
                let places = fields[row as usize..].iter_mut().step_by(n);
                places.zip(value.0).for_each(|(place, x)| *place = x);
            }
            Ok(())
        })?;
        Ok(())
    }

    /// Eight fields at once, since fetching a neighbour costs more than the arithmetic.
    fn walk(&self, values: &mut [Lanes]) {
        let count = self.sequence.count;
        vector::run(
            #[inline(always)]
            |math| {
                for (position, row) in self.weights.chunks_exact(count + 1).enumerate() {
                    let mut sum = values[position] * Lanes([row[count]; LANES]);
                    // The farthest first: the nearest may have only just been drawn.
                    for (&near, &weight) in self.sequence.neighbours(position).iter().zip(row).rev()
                    {
                        sum = sum.plus(math, values[near as usize], Lanes([weight; LANES]));
                    }
                    values[position] = sum;
                }
            },
        );
    }
}

/// Writes one row's weights and standard deviation.
fn read_lane(batch: &Conditionals, lane: usize, contrasts: bool, row: &mut [f64]) {
    let Some((deviation, weights)) = row.split_last_mut() else { return };
    for (weight, error) in weights.iter_mut().zip(&batch.weights[..batch.size - 1]) {
        *weight = -error.0[lane];
    }
    if contrasts && let Some((nearest, others)) = weights.split_first_mut() {
        *nearest = 1.0 - others.iter().sum::<f64>();
    }
    let precision = batch.precision().0[lane];
    *deviation = if precision > 0.0 { 1.0 / precision } else { 0.0 };
}
