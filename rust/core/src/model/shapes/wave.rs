//! ρ = sin(r) / r.

use super::{Correlation, Math, Shape};

pub struct Wave;

impl Shape for Wave {
    #[inline(always)]
    fn at(&self, _: Math, r: f64) -> Correlation {
        if r < 0.25 {
            // The series, since 1 − ρ would cancel.
            let (mut term, mut rest, mut fall) = (-1.0, 0.0, 0.0);
            for power in [2.0, 4.0, 6.0, 8.0, 10.0, 12.0] {
                term *= -r * r / (power * (power + 1.0));
                (rest, fall) = (rest + term, fall + power * term);
            }
            return Correlation { rho: 1.0 - rest, rest, fall, by_shape: 0.0 };
        }
        let (sin, cos) = r.sin_cos();
        Correlation { rho: sin / r, rest: 1.0 - sin / r, fall: sin / r - cos, by_shape: 0.0 }
    }
}
