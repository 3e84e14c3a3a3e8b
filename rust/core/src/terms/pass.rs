//! One pass over the pairs: from the terms' slopes to the derivatives by the parameters.
//!
//! The parameters are the model's, then the term's own, then the coefficients of the means.

use super::batches::{Batch, Batches};
use super::{Joint, Single, Term};
use crate::minimise::Evaluation;
use crate::model::{Ends, Evaluator, Form, Lags, RowVariances, Workspace};
use crate::vector::{self, BLOCK, Math, Row};
use crate::{Result, parallel};

/// The shares of this many batches are in memory at once.
const WAVE: usize = 64;

pub struct Pass<'a> {
    pub batches: &'a Batches,
    pub at: &'a Evaluator<'a>,
    /// A step in the model's parameters, along which the model is taken as linear. Differences of
    /// the gradient then give the curvature, without the noisy part that has the mean zero.
    pub nudge: &'a [f64],
    pub variances: &'a RowVariances,
    pub term: &'a dyn Term,
    /// How many parameters the term has.
    pub own: usize,
    /// The columns of the means.
    pub design: &'a [&'a [f64]],
    /// Whether each row is taken given the other, or both together.
    pub conditional: bool,
}

/// The gradient shared out among the rows, as parameters × rows.
pub type Shared = Vec<f64>;

/// The slopes of a block's log-likelihoods by each parameter: of the pairs, and of each end alone.
struct Scores {
    value: f64,
    gamma: Row,
    joint: Vec<Row>,
    ends: [Vec<Row>; 2],
}

impl Pass<'_> {
    pub fn parameters(&self) -> usize {
        self.nudge.len() + self.own + self.design.len()
    }

    /// The information is the sum of the squared scores of the likelihoods that the criterion adds.
    pub fn evaluate(&self) -> Result<Evaluation> {
        let p = self.parameters();
        let parts = parallel::each(&self.batches.list, |batch| {
            let (mut total, factor) = (Evaluation::zero(p), 2.0 * batch.weight);
            self.each_block(batch, |rows, scores| {
                total.value -= factor * scores.value;
                vector::run(
                    #[inline(always)]
                    |math| match self.conditional {
                        true => {
                            for end in &mut scores.ends {
                                subtract_from(end, &scores.joint, rows.len());
                                add_scores(math, &mut total, end, rows.len(), factor);
                            }
                        }
                        false => add_scores(math, &mut total, &scores.joint, rows.len(), factor),
                    },
                );
            });
            Ok(total)
        })?;
        let mut total = Evaluation::total(p, parts);
        for k in 0..p {
            (0..k).for_each(|l| total.information[l * p + k] = total.information[k * p + l]);
        }
        Ok(total)
    }

    /// A pair's score belongs to its first row. A long pair fits in no window, though, so its
    /// second row takes the score that it would have alone, unless the model has no sill.
    pub fn by_row(&self, has_sill: bool) -> Result<Shared> {
        let (p, n) = (self.parameters(), self.term.singles().len());
        let of_batch = |batch: &Batch| {
            let (mut shares, factor) =
                (Vec::with_capacity(p * batch.rows.len()), -2.0 * batch.weight);
            self.each_block(batch, |rows, Scores { gamma, joint, ends: [first, second], .. }| {
                for i in 0..rows.len() {
                    let sill = self.variances.of_pair(rows[i], 0).0;
                    let far = if has_sill { (gamma[i] / sill).powi(2).min(1.0) } else { 0.0 };
                    shares.extend((0..p).map(|k| {
                        let (both, moved) = (joint[k][i], far * second[k][i]);
                        let more = both - first[k][i] - second[k][i];
                        let whole = if self.conditional { both + more } else { both };
                        [factor * (whole - moved), factor * moved]
                    }));
                }
            });
            Ok(shares)
        };
        let mut out = vec![0.0; p * n];
        for wave in self.batches.list.chunks(WAVE).filter(|_| p > 0) {
            for (batch, shares) in wave.iter().zip(parallel::each(wave, of_batch)?) {
                for (&[i, j], shares) in batch.rows.iter().zip(shares.chunks_exact(p)) {
                    for (k, [first, second]) in shares.iter().enumerate() {
                        out[k * n + i] += first;
                        out[k * n + j] += second;
                    }
                }
            }
        }
        Ok(out)
    }

    fn each_block(&self, batch: &Batch, mut take: impl FnMut(&[[usize; 2]], &mut Scores)) {
        let (mut workspace, mut joint) = (Workspace::with_gradient(self.at.model), Joint::ZERO);
        let columns = || vec![Row::ZERO; self.parameters()];
        let mut scores =
            Scores { value: 0.0, gamma: Row::ZERO, joint: columns(), ends: [columns(), columns()] };
        let (mut ends, marks) = (Ends::default(), self.batches.marks());
        for (block, rows) in batch.rows.chunks(BLOCK).enumerate() {
            let lags = batch.sums.lags().slice(block * BLOCK..block * BLOCK + rows.len());
            for (place, pair) in rows.iter().enumerate().take_while(|_| marks.width > 0) {
                ends.set(place, pair.map(|row| marks.of(row)));
            }
            let lags = Lags { ends: ends.rows(), ..lags };
            let (gamma, slopes) = workspace.block(self.at, Form::Variogram, &lags);
            scores.gamma[..rows.len()].copy_from_slice(gamma);
            for (slope, &step) in slopes.iter().zip(self.nudge).filter(|(_, step)| **step != 0.0) {
                Math::SCALAR.add_scaled(&mut scores.gamma[..rows.len()], step, &slope[..]);
            }
            self.term.pairs(rows, &scores.gamma[..rows.len()], &mut joint);
            vector::run(
                #[inline(always)]
                |math| self.chain(math, rows, slopes, &joint, &mut scores),
            );
            take(rows, &mut scores);
        }
    }

    #[inline(always)]
    fn chain(&self, math: Math, rows: &[[usize; 2]], slopes: &[Row], of: &Joint, out: &mut Scores) {
        let (n, p, singles) = (rows.len().min(BLOCK), self.nudge.len(), self.term.singles());
        let (rates, first_column) = (&self.at.variance_gradient, p + self.own);
        for k in 0..p {
            let (scores, slope, rate) = (&mut *out.joint[k], &*slopes[k], rates[k]);
            if self.variances.differ() {
                for i in 0..n {
                    let (v, d) = self.variances.of_pair(rows[i], k + 1);
                    scores[i] =
                        of.by_gamma[i] * slope[i] + of.by_variance[i] * v + of.by_imbalance[i] * d;
                }
                continue;
            }
            for i in 0..n {
                scores[i] = of.by_gamma[i] * slope[i] + of.by_variance[i] * rate;
            }
        }
        out.joint[p..first_column].clone_from_slice(&of.by_own[..self.own]);
        out.joint[first_column..].fill(Row::ZERO);
        let [mut values, mut by_variance, mut by_mean] = [Row::ZERO; 3];
        for (end, scores) in out.ends.iter_mut().enumerate() {
            for i in 0..n {
                let single: &Single = &singles[rows[i][end]];
                values[i] += single.value;
                (by_variance[i], by_mean[i]) = (single.by_variance, single.by_mean);
            }
            for (k, (scores, rate)) in scores.iter_mut().zip(rates).enumerate() {
                let own = |i: usize| self.variances.of(rows[i][end], k + 1);
                match self.variances.differ() {
                    true => (0..n).for_each(|i| scores[i] = by_variance[i] * own(i)),
                    false => (0..n).for_each(|i| scores[i] = by_variance[i] * rate),
                }
            }
            for k in 0..self.own {
                (0..n).for_each(|i| scores[p + k][i] = singles[rows[i][end]].by_own[k]);
            }
            for (k, column) in (first_column..).zip(self.design) {
                let (alone, joint) = (&mut *scores[k], &mut *out.joint[k]);
                (0..n).for_each(|i| alone[i] = column[rows[i][end]]);
                for i in 0..n {
                    joint[i] += of.by_mean[end][i] * alone[i];
                    alone[i] *= by_mean[i];
                }
            }
        }
        let both = math.sum(&of.value[..n]);
        out.value = if self.conditional { 2.0 * both - math.sum(&values[..n]) } else { both };
    }
}

/// Turns the scores of one end into those of the other end given it.
#[inline(always)]
fn subtract_from(end: &mut [Row], joint: &[Row], n: usize) {
    for (own, both) in end.iter_mut().zip(joint) {
        own.iter_mut().zip(&both[..n]).for_each(|(own, both)| *own = both - *own);
    }
}

/// Adds to the gradient, and to the lower triangle of the information.
#[inline(always)]
fn add_scores(math: Math, total: &mut Evaluation, scores: &[Row], n: usize, factor: f64) {
    for (k, row) in scores.iter().enumerate() {
        total.gradient[k] -= factor * math.sum(&row[..n]);
        for l in 0..=k {
            total.information[k * scores.len() + l] += factor * math.dot(&row[..n], &scores[l][..]);
        }
    }
}
