//! ρ = 1 − 3r/2 + r³/2 up to r = 1, and zero beyond.

use super::{Correlation, Math, Shape};

pub struct Spherical;

impl Shape for Spherical {
    #[inline(always)]
    fn at(&self, _: Math, r: f64) -> Correlation {
        let r = if r < 1.0 { r } else { 1.0 };
        Correlation {
            rho: (1.0 - r) * (1.0 - r) * (1.0 + 0.5 * r),
            rest: r * (1.5 - 0.5 * r * r),
            fall: 1.5 * r * (1.0 - r * r),
            by_shape: 0.0,
        }
    }
}
