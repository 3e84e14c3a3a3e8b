//! Sequential Gaussian simulation: each row is drawn given its nearest earlier rows.
//!
//! The path is the max-min order and is the same for every field, so the weights are found once.

use rand_distr::{Distribution, StandardNormal};

use crate::geometry::{Sites, lag};
use crate::model::{Evaluator, Form, Workspace};
use crate::neighbourhood::{Conditionals, Conditioning, Sequence};
use crate::vector::{self, LANES, Lanes};
use crate::{Error, Result, parallel, random};

/// Each task finds the weights of this many rows.
const TASK: usize = 512;
/// A neighbour that nearer ones explain to within this share of its variance is left out.
const REDUNDANT: f64 = 1e-11;
/// The shares of the variance that are tried as an extra nugget, until the fields are stable.
const JITTERS: [f64; 4] = [0.0, 1e-8, 1e-6, 1e-4];
/// Eight sound fields exceed this multiple of a semivariance once in 10¹³ rows.
const STRAY: f64 = 10.0;
/// Semivariances below this share of the variance are not judged.
const RESOLUTION: f64 = 1e-9;

pub struct Sequential {
    sequence: Sequence,
    /// For each position, `count` slots for the neighbours' weights, then the standard deviation.
    weights: Vec<f64>,
    /// The share of the variance that had to be added as a nugget, which the caller must report.
    pub jitter: f64,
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
        let steps = semivariances_to_nearest(at, &sequence, white);
        let scale = steps.iter().fold(at.variance, |most, &step| most.max(step));
        let mut path = Sequential { sequence, weights: Vec::new(), jitter: 0.0 };
        for jitter in JITTERS {
            path.jitter = jitter;
            path.find_weights(at, jitter * scale - white, contrasts)?;
            if path.is_stable(&steps, (jitter + RESOLUTION) * scale) {
                return Ok(path);
            }
        }
        Err(Error::Model(
            "the model is too smooth to simulate these sites one after another. Add a small \
             Nugget(), or use method='exact'"
                .into(),
        ))
    }

    fn find_weights(&mut self, at: &Evaluator, added: f64, contrasts: bool) -> Result<()> {
        let sequence = &self.sequence;
        let (width, errors) = (sequence.count + 1, vec![added; sequence.len()]);
        let of = Conditioning { at, sequence, errors: &errors, contrasts, floor: REDUNDANT };
        self.weights.resize(sequence.len() * width, 0.0);
        let mut rows = sequence.along_tour(&mut self.weights, width);
        parallel::each(
            rows.chunks_mut(TASK).zip(sequence.tour.chunks(TASK)),
            |(rows, stretch)| {
                let mut batch = Conditionals::new(of, false);
                for (rows, positions) in rows.chunks_mut(LANES).zip(stretch.chunks(LANES)) {
                    parallel::checkpoint()?;
                    batch.solve(positions, sequence.count);
                    for (lane, row) in rows.iter_mut().enumerate() {
                        read_lane(&batch, lane, contrasts, row);
                    }
                }
                Ok(())
            },
        )?;
        if contrasts {
            self.weights.iter_mut().take(width).for_each(|entry| *entry = 0.0);
        }
        Ok(())
    }

    /// Whether, in eight trial fields, no row strays from its nearest neighbour as the model forbids.
    ///
    /// The large weights of a very smooth model can amplify the method's own errors without limit.
    fn is_stable(&self, steps: &[f64], slack: f64) -> bool {
        let mut generator = random::stream(0, 0);
        let mut values = vec![Lanes::ZERO; self.rows()];
        for value in values.iter_mut().flat_map(|lanes| &mut lanes.0) {
            *value = StandardNormal.sample(&mut generator);
        }
        self.walk(&mut values);
        steps.iter().zip(1..).all(|(step, position)| {
            let change = values[position] - values[self.sequence.neighbours(position)[0] as usize];
            (change * change).total() / (2 * LANES) as f64 <= STRAY * (step + slack)
        })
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

/// For each position but the first, the semivariance with its nearest earlier row, less `white`.
fn semivariances_to_nearest(at: &Evaluator, sequence: &Sequence, white: f64) -> Vec<f64> {
    let (points, marks) = (&sequence.points, sequence.marks());
    let lags = (1..sequence.len()).filter_map(|own| {
        let near = *sequence.neighbours(own).first()? as usize;
        Some((lag(&points[near], &points[own]), [marks.of(near), marks.of(own)]))
    });
    let mut steps = Vec::with_capacity(sequence.len());
    Workspace::new().each_block(at, Form::Variogram, lags, |_, (values, _)| {
        steps.extend(values.iter().map(|value| value - white));
    });
    steps
}
