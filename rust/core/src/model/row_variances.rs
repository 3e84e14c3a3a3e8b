//! The variance of each row, which is one number unless the model varies from place to place.
//!
//! A pair whose rows have the variances V + D and V − D is a stationary pair with the total sill V,
//! whose error variances are larger and smaller by the *imbalance* D. Its covariance is V − γ.

use super::{Evaluator, variances};
use crate::geometry::Marks;
use crate::linalg::dot;

/// Layer 0 is the variance, and layer k + 1 its derivative by free parameter k.
pub struct RowVariances {
    /// The layers of one row after another, or of one row for all.
    values: Vec<f64>,
    layers: usize,
    stride: usize,
}

impl RowVariances {
    pub fn new(at: &Evaluator, marks: Marks) -> Self {
        let (layers, differ) = (1 + at.model.free.len(), at.model.geometry.marks > 0);
        let n = marks.values.len().checked_div(marks.width).filter(|_| differ).unwrap_or(1);
        let table = variances(at, layers, n, marks);
        let values = (0..n * layers).map(|k| table[k % layers * n + k / layers]).collect();
        RowVariances { values, layers, stride: if differ { layers } else { 0 } }
    }

    /// After a step in the free parameters, along which the variances are taken as linear.
    pub fn nudged(mut self, step: &[f64]) -> Self {
        self.values.chunks_mut(self.layers).for_each(|own| own[0] += dot(&own[1..], step));
        self
    }

    pub fn differ(&self) -> bool {
        self.stride > 0
    }

    #[inline(always)]
    pub fn of(&self, row: usize, layer: usize) -> f64 {
        self.values[row * self.stride + layer]
    }

    /// V and D.
    #[inline(always)]
    pub fn of_pair(&self, [i, j]: [usize; 2], layer: usize) -> (f64, f64) {
        let (first, second) = (self.of(i, layer), self.of(j, layer));
        (0.5 * (first + second), 0.5 * (first - second))
    }
}
