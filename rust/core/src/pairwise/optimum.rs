//! The search for the minimum of a pairwise criterion.

use super::criterion::Pairwise;
use crate::Result;
use crate::minimise::{Axis, Minimum};
use crate::pairs::sketch;
use crate::search::{self, Scales};

/// Tolerances on the criterion, for each pair: of the fit, and of the starts that lead to it.
const TOLERANCE: f64 = 1e-14;
const ROUGH_TOLERANCE: f64 = 1e-8;
/// Pooling and sampling the lags may misjudge a minimum by about this much for each pair.
const SKETCH_ERROR: f64 = 2e-3;

impl Pairwise<'_> {
    /// The optimum, and the axes along which it was sought.
    pub fn fit(&self, scales: Scales) -> Result<(Minimum, Vec<Axis>)> {
        let (starts, axes) = self.explore(scales)?;
        Ok((self.polish(&axes, &starts)?, axes))
    }

    /// The few starts that are worth a full search, found from many on a sketch of the lags.
    pub fn explore(&self, scales: Scales) -> Result<(Vec<Vec<f64>>, Vec<Axis>)> {
        if self.model.free.is_empty() || self.sums.pairs == 0 {
            return Ok((search::starts(self.model, &scales), scales.axes(self.model)));
        }
        let sketch = sketch(self.sums, search::has_many_minima(self.model))?;
        let rough = Pairwise { sums: sketch.as_ref().unwrap_or(self.sums), ..*self };
        let (scales, pairs) = (scales.seen_in(&rough.sums.batch(0)), rough.sums.weight);
        let (axes, starts) = (scales.axes(self.model), search::starts(self.model, &scales));
        let found = search::from_each(&rough, &axes, &starts, ROUGH_TOLERANCE * pairs)?;
        let margin = if sketch.is_some() { SKETCH_ERROR * pairs } else { 0.0 };
        Ok((search::finalists(found, 100.0 * ROUGH_TOLERANCE * pairs, margin), axes))
    }

    /// The best minimum from these starts.
    pub fn polish(&self, axes: &[Axis], starts: &[Vec<f64>]) -> Result<Minimum> {
        search::best_of(self, axes, starts, TOLERANCE * self.sums.weight)
    }
}
