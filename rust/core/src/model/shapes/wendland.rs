//! ρ = (1 − r)⁴ (1 + 4r) up to r = 1, and zero beyond.

use super::{Correlation, Math, Shape};

pub struct Wendland;

impl Shape for Wendland {
    #[inline(always)]
    fn at(&self, _: Math, r: f64) -> Correlation {
        let r = if r < 1.0 { r } else { 1.0 };
        let cube = (1.0 - r) * (1.0 - r) * (1.0 - r);
        Correlation {
            rho: cube * (1.0 - r) * (1.0 + 4.0 * r),
            rest: r * r * (10.0 + r * (-20.0 + r * (15.0 - 4.0 * r))),
            fall: 20.0 * r * r * cube,
            by_shape: 0.0,
        }
    }
}
