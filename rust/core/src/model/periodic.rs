//! A cycle that fades: C = sill · (1 − f)ᵗ (1 − q) Σ qᵏ⁻¹ cos kθ, with t = lag / period, θ = 2πt.
//!
//! The sum is Poisson's kernel: 1 − (1 + q) s / D, with s = 1 − cos θ and D = (1 − q)² + 2qs.

use std::f64::consts::PI;

use super::Lags;
use super::isotropic::radial_slopes;
use super::node::{Form, Node, Output};

/// The period, the sill, the share q of the higher harmonics, and a period's fading f.
pub struct Periodic(pub [f64; 4]);

impl Periodic {
    /// The derivatives by each parameter. The second, times the sill, is the value.
    fn at(&self, form: Form, distance: f64) -> [f64; 4] {
        let [period, sill, q, fading] = self.0;
        let turns = distance / period;
        let (half, r) = (PI * turns, -turns * (-fading).ln_1p());
        let (sin, cos) = half.sin_cos();
        let (s, kept) = (2.0 * sin * sin, (-r).exp());
        let divisor = (1.0 - q) * (1.0 - q) + 2.0 * q * s;
        let lost = (1.0 + q) * s / divisor;
        let by_lost = -form.sign() * sill * kept / (divisor * divisor);
        let by_half = by_lost * (1.0 + q) * (1.0 - q) * (1.0 - q) * 4.0 * sin * cos;
        let signed = form.sign() * sill * kept * (1.0 - lost);
        [
            (signed * r - by_half * half) / period,
            form.pick(kept * (1.0 - lost), kept * lost - (-r).exp_m1()),
            by_lost * s * ((1.0 - q) * (3.0 + q) - 2.0 * s),
            -signed * turns / (1.0 - fading),
        ]
    }
}

impl Node for Periodic {
    fn parameters(&self) -> usize {
        4
    }

    fn variance(&self, gradient: &mut [f64]) -> f64 {
        gradient[1] = 1.0;
        self.0[1]
    }

    fn evaluate(&self, form: Form, lags: &Lags, out: Output) {
        let Output { value, gradient, slopes } = out;
        for (i, &distance) in lags.distance.iter().enumerate() {
            let derivatives = self.at(form, distance);
            value[i] = self.0[1] * derivatives[1];
            gradient.iter_mut().zip(derivatives).for_each(|(row, x)| row[i] = x);
        }
        if !slopes.is_empty() {
            radial_slopes(lags, -self.0[0], &gradient[0], slopes);
        }
    }
}
