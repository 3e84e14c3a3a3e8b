//! ρ = exp(−r).

use super::{Correlation, Math, Shape};

pub struct Exponential;

impl Shape for Exponential {
    #[inline(always)]
    fn at(&self, math: Math, r: f64) -> Correlation {
        let (rho, rest) = math.decay(r);
        Correlation { rho, rest, fall: r * rho, by_shape: 0.0 }
    }
}
