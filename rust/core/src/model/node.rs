//! What each formula in a model's tree must do.

use super::Lags;
use crate::vector::Row;

/// Which of the two is wanted. They add up to the variance, but each is computed in its own way,
/// so that it keeps its precision where it is small.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Form {
    Variogram,
    Covariance,
}

impl Form {
    /// The sign with which the covariance enters.
    #[inline(always)]
    pub(super) fn sign(self) -> f64 {
        self.pick(1.0, -1.0)
    }

    #[inline(always)]
    pub(super) fn pick(self, covariance: f64, variogram: f64) -> f64 {
        if self == Form::Covariance { covariance } else { variogram }
    }
}

/// Where a node writes. It overwrites the first `value.len()` entries of each row.
pub struct Output<'a> {
    pub value: &'a mut [f64],
    /// The derivative by each parameter, those of its parts first. Empty if none is wanted.
    pub gradient: &'a mut [Row],
    /// The derivative by each axis of the lag. Empty unless a node above moves the lags.
    pub slopes: &'a mut [Row],
}

impl Output<'_> {
    pub fn wants_gradient(&self) -> bool {
        !self.gradient.is_empty()
    }
}

/// Splits the rows of a gradient after the first `count`; an empty one gives two empty ones.
pub fn split(gradient: &mut [Row], count: usize) -> (&mut [Row], &mut [Row]) {
    gradient.split_at_mut(count.min(gradient.len()))
}

/// The first `N` rows, each cut to `len`.
#[inline(always)]
pub fn rows<const N: usize>(gradient: &mut [Row], len: usize) -> [&mut [f64]; N] {
    let rows: &mut [Row; N] = gradient.first_chunk_mut().expect("a row for each parameter");
    rows.each_mut().map(
        #[inline(always)]
        |row| &mut row[..len],
    )
}

pub trait Node: Send + Sync {
    /// The number of parameters, those of its parts included.
    fn parameters(&self) -> usize;

    /// The total sill. Its derivatives go into `gradient`, which arrives as zeros.
    fn variance(&self, gradient: &mut [f64]) -> f64;

    fn evaluate(&self, form: Form, lags: &Lags, out: Output);

    /// Whether a parameter is known to add nothing to the covariance of two distinct rows.
    fn is_noise(&self, _parameter: usize) -> bool {
        false
    }
}

/// A part of a model, with the total sill that the node above it needs.
pub struct Part {
    pub node: Box<dyn Node>,
    pub variance: f64,
    pub variance_gradient: Vec<f64>,
}

impl Part {
    pub fn new(node: Box<dyn Node>) -> Self {
        let mut variance_gradient = vec![0.0; node.parameters()];
        Part { variance: node.variance(&mut variance_gradient), variance_gradient, node }
    }
}
