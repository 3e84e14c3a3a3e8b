//! The restricted likelihood of the components, and the GLS mean.
//!
//! ```text
//! -2 log L = (n - 1) log 2π + log det V + log 1'V⁻¹1 + y'Py
//! ```
//!
//! One pass up the tree gives each class's GLS mean m, and y'Py = Σ (m - parent's m)² / v. One
//! pass down gives t = 1'Py on each class, and -Σ t² over level j is the slope of y'Py by σ²_j.

use std::f64::consts::TAU;

use super::Sample;
use super::weights::Weights;
use crate::Result;
use crate::minimise::{Axis, Criterion, Evaluation, Minimum, minimise};

/// Leaves the components about 1e-7 standard errors from the peak.
const TOLERANCE: f64 = 1e-14;

impl Sample {
    /// Climbs to a peak of the likelihood from components that are not negative.
    ///
    /// The search is in the variances, not their roots, so the slope at zero tells whether to stay.
    pub fn reml(&self, start: &[f64], nonnegative: bool) -> Result<Minimum> {
        let (h, k) = (self.stages(), self.design.expected_squares());
        // At any peak y'Py = n - 1, and y'Py is at least within / σ²_0: this bound never binds.
        let mut axes = vec![Axis::log(0.0, 0.5 * self.within / self.contrasts(), f64::INFINITY)];
        for j in 1..h {
            // What the finer stages add to this stage's mean square sets its scale.
            let noise = (0..j).map(|i| k[j * h + i] * start[i]).sum::<f64>() / k[j * h + j];
            axes.push(if nonnegative {
                Axis::log(noise, 0.0, f64::INFINITY)
            } else {
                Axis::linear(noise + start[j], f64::NEG_INFINITY, f64::INFINITY)
            });
        }
        minimise(self, &axes, start, TOLERANCE)
    }

    fn contrasts(&self) -> f64 {
        (self.design.rows() - 1) as f64
    }

    /// The GLS mean and its variance. None if the components give no covariance matrix.
    pub fn mean(&self, components: &[f64]) -> Option<(f64, f64)> {
        let (h, weights) = (self.stages(), self.design.weights(components)?);
        let means = self.upper_means(&weights);
        Some((self.origin + means.last().unwrap_or(&self.means)[0], weights.error[h][0]))
    }

    /// The GLS means of the classes of levels 2 to h.
    fn upper_means(&self, weights: &Weights) -> Vec<Vec<f64>> {
        let levels = &self.design.levels;
        let mut means: Vec<Vec<f64>> = Vec::new();
        for j in 1..self.stages() {
            let (precision, error) = (&weights.precision[j], &weights.error[j + 1]);
            let mut sums = vec![0.0; levels[j + 1].shape.len()];
            for ((up, shape), mean) in levels[j].members().zip(means.last().unwrap_or(&self.means))
            {
                sums[up] += precision[shape] * mean;
            }
            sums.iter_mut()
                .zip(&levels[j + 1].shape)
                .for_each(|(sum, &s)| *sum *= error[s as usize]);
            means.push(sums);
        }
        means
    }

    /// y'Py, and y'P V_j P y for each stage.
    fn quadratic(&self, weights: &Weights) -> (f64, Vec<f64>) {
        let (h, levels) = (self.stages(), &self.design.levels);
        let mut means = self.upper_means(weights);
        let mut quadratic = self.within * weights.precision[0][0];
        let mut slopes = vec![0.0; h];
        slopes[0] = quadratic * weights.precision[0][0];
        // Each parent's m, and t/a: how far the rest of the data pull its level away from m.
        let mut parents: Vec<_> = means.pop().iter().map(|top| (top[0], 0.0)).collect();
        for j in (1..h).rev() {
            let (precision, error) = (&weights.precision[j], &weights.error[j]);
            let (own, mut classes) = (means.pop(), Vec::new());
            let (mut slope, mut pulled) = (0.0, 0.0);
            for ((up, shape), &mean) in levels[j].members().zip(own.as_ref().unwrap_or(&self.means))
            {
                let (deviation, pull) = (mean - parents[up].0, parents[up].1);
                let t = precision[shape] * (deviation + pull);
                quadratic += precision[shape] * deviation * deviation;
                slope += t * t;
                pulled += t * t * error[shape];
                if j > 1 {
                    classes.push((mean, t * error[shape]));
                }
            }
            slopes[j] = slope;
            if j == 1 {
                // A class of n observations shares its t equally, which adds t²/n.
                slopes[0] += pulled * weights.precision[0][0];
            }
            parents = classes;
        }
        (quadratic, slopes)
    }
}

impl Criterion for Sample {
    /// Minus the restricted log likelihood.
    fn evaluate(&self, components: &[f64]) -> Result<Evaluation> {
        let Some(weights) = self.design.weights(components) else {
            return Ok(Evaluation::impossible(components.len()));
        };
        let (quadratic, slopes) = self.quadratic(&weights);
        let (traces, information) = weights.derivatives();
        Ok(Evaluation {
            value: 0.5 * (self.contrasts() * TAU.ln() + weights.log_determinant() + quadratic),
            gradient: traces.iter().zip(slopes).map(|(a, b)| 0.5 * (a - b)).collect(),
            information,
        })
    }
}
