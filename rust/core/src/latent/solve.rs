//! C⁻¹ x = W (x − (Q + W)⁻¹ W x), by conjugate gradients.

use super::{Noisy, Pattern, Prior};
use crate::vector::{self, LANES, Lanes};
use crate::{Result, parallel};

const MOST_STEPS: usize = 500;

impl Noisy {
    /// For each of some columns, until the residual has shrunk by `tolerance`.
    pub fn solve(
        &self,
        pattern: &Pattern,
        prior: &Prior,
        columns: &[f64],
        tolerance: f64,
    ) -> Result<Vec<f64>> {
        let (width, w) = (pattern.width, &self.weights);
        let times_prior = |x: &mut [Lanes]| {
            pattern.apply(&prior.factor, x, false);
            pattern.apply_transposed(&prior.factor, x, false);
        };
        let n = pattern.lines();
        pattern.by_lanes(columns, 1, |mut left| {
            // The field starts at each value that is precise, so that no large terms cancel.
            let is_precise = |line: usize| w[line] > prior.factor[(line + 1) * width - 1].powi(2);
            let mut residual = vec![Lanes::ZERO; n + 1];
            for line in (0..n).filter(|&line| is_precise(line)) {
                residual[line] = std::mem::take(&mut left[line]);
            }
            times_prior(&mut residual);
            change(&mut residual[..n], |line, k, x| w[line] * left[line].0[k] - x);
            let (mut direction, mut work) = (vec![Lanes::ZERO; n + 1], residual.clone());
            let (mut first, mut last) = (None, Lanes::ONE);
            for _ in 0..MOST_STEPS {
                parallel::checkpoint()?;
                work.copy_from_slice(&residual);
                pattern.apply_transposed(&self.factor, &mut work, true);
                let size = dot(&work, &work);
                let first: Lanes = *first.get_or_insert(size);
                if !(0..LANES).any(|k| size.0[k] > tolerance * tolerance * first.0[k]) {
                    break;
                }
                pattern.apply(&self.factor, &mut work, true);
                let kept = ratio(size, std::mem::replace(&mut last, size));
                change(&mut direction, |line, k, x| work[line].0[k] + kept.0[k] * x);
                work.copy_from_slice(&direction);
                times_prior(&mut work);
                change(&mut work[..n], |line, k, x| x + w[line] * direction[line].0[k]);
                let step = ratio(size, dot(&direction, &work));
                change(&mut left, |line, k, x| x - step.0[k] * direction[line].0[k]);
                change(&mut residual, |line, k, x| x - step.0[k] * work[line].0[k]);
            }
            change(&mut left[..n], |line, _, x| w[line] * x);
            Ok(vec![left])
        })
    }
}

fn ratio(a: Lanes, b: Lanes) -> Lanes {
    Lanes::of(|k| if b.0[k] > 0.0 { a.0[k] / b.0[k] } else { 0.0 })
}

fn dot(a: &[Lanes], b: &[Lanes]) -> Lanes {
    vector::run(
        #[inline(always)]
        |math| crate::linalg::lanes::dot(math, a, b),
    )
}

fn change(entries: &mut [Lanes], value: impl Fn(usize, usize, f64) -> f64) {
    vector::run(
        #[inline(always)]
        move |_| vector::update(entries, value),
    );
}
