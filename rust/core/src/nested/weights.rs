//! The part of the restricted likelihood that does not depend on the values.
//!
//! The best (GLS) mean of a class of level j misses the class's own expectation with a variance e,
//! and its parent's with a variance v:
//!
//! ```text
//! v = σ²_j + e,    1/e = Σ 1/v over the children,    e = 0 for an observation.
//! ```
//!
//! Then L = log det V + log 1'V⁻¹1 = Σ log v - Σ log e, over all classes that have them. With P the
//! REML projection, its gradient is tr(P V_j) and its Hessian is -tr(P V_j P V_k), which is minus
//! twice the expected information.

use super::Design;

/// How near to zero a negative component may bring v, for its size. Rounding rules beyond that.
const MARGIN: f64 = 1e-6;

pub(super) struct Weights<'a> {
    design: &'a Design,
    /// 1/v, by level (0 to h-1) and shape.
    pub precision: Vec<Vec<f64>>,
    /// e, by level (0 to h) and shape. At the top it is the variance of the GLS mean.
    pub error: Vec<Vec<f64>>,
}

impl Design {
    /// None if negative components leave some v that is not positive.
    pub(super) fn weights(&self, components: &[f64]) -> Option<Weights<'_>> {
        let (mut precision, mut error) = (Vec::new(), vec![vec![0.0]]);
        let mut floor = 0.0;
        for j in 0..self.stages() {
            let w: Vec<f64> = error[j].iter().map(|e| 1.0 / (components[j] + e)).collect();
            floor = f64::max(floor, -MARGIN * components[j]);
            if !w.iter().all(|&w| w > 0.0 && w * floor < 1.0) {
                return None;
            }
            error.push(self.levels[j + 1].shapes.iter().map(|up| 1.0 / up.total(&w)).collect());
            precision.push(w);
        }
        Some(Weights { design: self, precision, error })
    }

    /// The expected information of the REML components, ½ tr(P V_j P V_k), by rows.
    pub fn information(&self, components: &[f64]) -> Option<Vec<f64>> {
        self.weights(components).map(|weights| weights.derivatives().1)
    }
}

impl Weights<'_> {
    /// L.
    pub fn log_determinant(&self) -> f64 {
        let (h, mut sum) = (self.design.stages(), 0.0);
        for (j, level) in self.design.levels.iter().enumerate() {
            for (s, shape) in level.shapes.iter().enumerate() {
                let precision = if j < h { self.precision[j][s] } else { 1.0 };
                let error = if j > 0 { self.error[j][s] } else { 1.0 };
                sum -= shape.count * (precision * error).ln();
            }
        }
        sum
    }

    /// The gradient of L, and the information.
    ///
    /// The chain rule runs down the tree. Only the steps from v and from 1/e are not linear, so the
    /// Hessian is the sum of their curvatures, each times g g' for its argument's gradient g.
    pub fn derivatives(&self) -> (Vec<f64>, Vec<f64>) {
        let (h, levels, slopes) = (self.design.stages(), &self.design.levels, self.slopes());
        let (mut gradient, mut information) = (vec![0.0; h], vec![0.0; h * h]);
        let mut bend = |curvature: f64, slope: &[f64]| {
            for (row, first) in information.chunks_exact_mut(h).zip(slope) {
                row.iter_mut()
                    .zip(slope)
                    .for_each(|(x, second)| *x -= 0.5 * curvature * (first * second));
            }
        };
        // ∂L/∂v, summed over the classes of each shape of the level above.
        let mut by_variance = vec![0.0];
        for j in (0..h).rev() {
            let mut by_precision = vec![0.0; levels[j].shapes.len()];
            for (p, parent) in levels[j + 1].shapes.iter().enumerate() {
                let (e, count) = (self.error[j + 1][p], parent.count);
                bend((2.0 * by_variance[p] * e - count) / (e * e), &slopes[j + 1][p * h..][..=j]);
                for &(child, times) in &parent.children {
                    by_precision[child] += times * e * (count - e * by_variance[p]);
                }
            }
            by_variance.clear();
            for (s, shape) in levels[j].shapes.iter().enumerate() {
                let (w, count) = (self.precision[j][s], shape.count);
                bend((2.0 * by_precision[s] * w - count) * w * w, &slopes[j][s * h..][..=j]);
                by_variance.push(w * (count - w * by_precision[s]));
            }
            gradient[j] = by_variance.iter().sum();
        }
        (gradient, information)
    }

    /// The gradient of v, h numbers for each level and shape. Those of finer stages are e's too.
    fn slopes(&self) -> Vec<Vec<f64>> {
        let h = self.design.stages();
        let mut slopes: Vec<Vec<f64>> = Vec::new();
        for (j, level) in self.design.levels.iter().enumerate() {
            let mut own = vec![0.0; h * level.shapes.len()];
            for (s, slope) in own.chunks_exact_mut(h).enumerate() {
                for &(child, times) in &level.shapes[s].children {
                    let rate = times * (self.error[j][s] * self.precision[j - 1][child]).powi(2);
                    let below = &slopes[j - 1][child * h..][..j];
                    slope.iter_mut().zip(below).for_each(|(sum, term)| *sum += rate * term);
                }
                if j < h {
                    slope[j] = 1.0;
                }
            }
            slopes.push(own);
        }
        slopes
    }
}
