//! ρ = exp(−r²).

use super::{Correlation, Math, Shape};

pub struct Gaussian;

impl Shape for Gaussian {
    #[inline(always)]
    fn at(&self, math: Math, r: f64) -> Correlation {
        let (rho, rest) = math.decay(r * r);
        Correlation { rho, rest, fall: 2.0 * r * (r * rho), by_shape: 0.0 }
    }
}
