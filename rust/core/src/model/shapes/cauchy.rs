//! ρ = (1 + r²)^−b, with the decay b > 0.

use super::{Correlation, Math, Shape};

pub struct Cauchy(pub f64);

impl Shape for Cauchy {
    const HAS_PARAMETER: bool = true;

    #[inline(always)]
    fn at(&self, math: Math, r: f64) -> Correlation {
        let ln = math.ln_1p(r * r);
        let (rho, rest) = math.decay(self.0 * ln);
        Correlation {
            rho,
            rest,
            fall: 2.0 * self.0 * rho * r * r / (1.0 + r * r),
            by_shape: -rho * ln,
        }
    }
}
