//! Gneiting's class: C = sill / ψ^δ · exp(−r^2γ / ψ^βγ), with ψ = 1 + |u / time_range|^2α.
//!
//! δ is 1, or βd/2 where the margin in time is coupled to β.

use super::Lags;
use super::isotropic::radial_slopes;
use super::node::{Form, Node, Output, rows};
use crate::vector::{self, Math};

#[derive(Clone, Copy)]
pub struct Gneiting {
    /// sill, range, time_range, α, γ, β.
    own: [f64; 6],
    delta: f64,
    delta_by_beta: f64,
}

impl Gneiting {
    /// `coupled` is the d of a coupled margin, or 0.
    pub fn new(own: [f64; 6], coupled: usize) -> Self {
        let delta_by_beta = coupled as f64 / 2.0;
        let delta = if coupled == 0 { 1.0 } else { own[5] * delta_by_beta };
        Gneiting { own, delta, delta_by_beta }
    }

    /// The derivatives by each parameter. The first, times the sill, is the value.
    #[inline(always)]
    fn at(self, math: Math, form: Form, distance: f64, time: f64) -> [f64; 6] {
        let [sill, range, time_range, alpha, gamma, beta] = self.own;
        let (per_range, per_time) = (1.0 / range, 1.0 / time_range);
        let (w, ln_u) = math.power(time.abs() * per_time, 2.0 * alpha);
        let (ln_psi, ln_r) = (math.ln_1p(w), math.ln(distance * per_range));
        let ln_base = 2.0 * ln_r - beta * ln_psi;
        let x = math.exp(gamma * ln_base);
        let x = if distance > 0.0 { x } else { 0.0 };
        // C = sill · exp(−E), with E = x + δ ln ψ.
        let (rho, rest) = math.decay(x + self.delta * ln_psi);
        let by_e = -form.sign() * sill * rho;
        let by_ln_w = by_e * (self.delta - beta * gamma * x) * (w / (1.0 + w));
        [
            form.pick(rho, rest),
            by_e * x * -2.0 * gamma * per_range,
            by_ln_w * -2.0 * alpha * per_time,
            by_ln_w * 2.0 * ln_u,
            by_e * x * ln_base,
            by_e * ln_psi * (self.delta_by_beta - gamma * x),
        ]
    }
}

impl Node for Gneiting {
    fn parameters(&self) -> usize {
        6
    }

    fn variance(&self, gradient: &mut [f64]) -> f64 {
        gradient[0] = 1.0;
        self.own[0]
    }

    fn evaluate(&self, form: Form, lags: &Lags, out: Output) {
        let Output { value, gradient, slopes } = out;
        vector::run(
            #[inline(always)]
            |math| {
                let (n, model, sill) = (lags.len(), *self, self.own[0]);
                let (value, distance, time) = (&mut value[..n], lags.distance, &lags.time[..n]);
                if gradient.is_empty() {
                    for i in 0..n {
                        value[i] = sill * model.at(math, form, distance[i], time[i])[0];
                    }
                    return;
                }
                let gradient: [_; 6] = rows(gradient, n);
                for i in 0..n {
                    let derivatives = model.at(math, form, distance[i], time[i]);
                    value[i] = sill * derivatives[0];
                    for k in 0..6 {
                        gradient[k][i] = derivatives[k];
                    }
                }
            },
        );
        if !slopes.is_empty() {
            radial_slopes(lags, -self.own[1], &gradient[1], slopes);
        }
    }
}
