//! ρ = exp(−r^a), with the exponent a in (0, 2].

use super::{Correlation, Math, Shape};

pub struct Stable(pub f64);

impl Shape for Stable {
    const HAS_PARAMETER: bool = true;

    #[inline(always)]
    fn at(&self, math: Math, r: f64) -> Correlation {
        let (power, ln_r) = math.power(r, self.0);
        let (rho, rest) = math.decay(power);
        Correlation { rho, rest, fall: self.0 * power * rho, by_shape: -power * rho * ln_r }
    }
}
