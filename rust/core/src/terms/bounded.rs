//! The difference of a pair, with bounded influence.
//!
//! With s = (a − b)² / 2γ, the likelihood's slope by ln γ is (s − 1) / 2. Here it is proportional
//! to (1 − s/c)² (s − κ), and to nothing beyond c. κ gives that the mean zero for Gaussian data.

use super::{Joint, Single, Term};
use crate::model::RowVariances;
use crate::vector::{self, BLOCK, Row};

/// c. Independent pairs keep 87% of their efficiency.
const CUT: f64 = 20.0;
/// κ = E[w s] / E[w], for w = (1 − s/c)² and s ~ χ²(1).
const CENTRE: f64 = 0.812_668_242_193_665_8;
/// It makes the variance of the slope equal to the curvature, as for a likelihood.
const SCALE: f64 = 1.489_400_752_940_200_7;
const EFFICIENCY: f64 = 0.866;

pub struct Bounded<'a> {
    residuals: &'a [f64],
    errors: Option<&'a [f64]>,
    singles: Vec<Single>,
}

impl<'a> Bounded<'a> {
    /// A row has no likelihood of its own here. Its single is what it explains of a far pair's term.
    pub fn new(residuals: &'a [f64], errors: Option<&'a [f64]>, variances: &RowVariances) -> Self {
        let single = |row: usize| {
            let spread = variances.of(row, 0) + errors.map_or(0.0, |errors| errors[row]);
            let square = (residuals[row].powi(2) / spread).min(CUT);
            let by_variance = 0.25 * EFFICIENCY * (square - 1.0) / spread;
            Single {
                by_variance: if spread > 0.0 { by_variance } else { 0.0 },
                ..Single::default()
            }
        };
        Bounded { residuals, errors, singles: (0..residuals.len()).map(single).collect() }
    }
}

impl Term for Bounded<'_> {
    fn singles(&self) -> &[Single] {
        &self.singles
    }

    fn pairs(&self, rows: &[[usize; 2]], gamma: &[f64], out: &mut Joint) {
        let (n, mut halves, mut spreads) = (rows.len().min(BLOCK), Row::ZERO, Row::ZERO);
        for (i, &[a, b]) in rows[..n].iter().enumerate() {
            halves[i] = 0.5 * (self.residuals[a] - self.residuals[b]).powi(2);
            spreads[i] = gamma[i] + self.errors.map_or(0.0, |e| 0.5 * (e[a] + e[b]));
        }
        vector::run(
            #[inline(always)]
            |math| {
                for i in 0..n {
                    let inverse = if spreads[i] > 0.0 { 1.0 / spreads[i] } else { f64::NAN };
                    let s = halves[i] * inverse;
                    let x = if s > CUT { 1.0 } else { s / CUT };
                    let logarithm = math.ln(if s > CUT { halves[i] / CUT } else { spreads[i] });
                    let rest = x * (CENTRE * (2.0 - 0.5 * x) + CUT * (1.0 - x + x * x / 3.0));
                    out.value[i] = -0.5 * SCALE * (CENTRE * logarithm + rest);
                    out.by_gamma[i] = 0.5 * SCALE * (1.0 - x).powi(2) * (s - CENTRE) * inverse;
                }
            },
        );
    }
}
