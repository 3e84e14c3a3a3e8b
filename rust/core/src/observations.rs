//! One variable's data, as the numerics see it.

use crate::geometry::Sites;

#[derive(Debug, Clone, Copy)]
pub struct Observations<'a> {
    pub sites: Sites<'a>,
    /// Finite, with any trend already taken out.
    pub values: &'a [f64],
    /// The known variance of each row's error.
    pub errors: Option<&'a [f64]>,
}

impl Observations<'_> {
    /// The known variance of a row's error, or zero.
    #[inline]
    pub fn error(&self, row: usize) -> f64 {
        self.errors.map_or(0.0, |errors| errors[row])
    }
}

/// The values less their mean. The first is taken out beforehand, so a large mean costs no digits.
pub fn centred(values: &[f64]) -> Vec<f64> {
    let first = values.first().copied().unwrap_or_default();
    let sums = values.chunks(256).map(|chunk| chunk.iter().map(|z| z - first).sum::<f64>());
    let mean = sums.sum::<f64>() / values.len() as f64;
    values.iter().map(|z| z - first - mean).collect()
}
