//! Gneiting's class: C = sill / ψ^δ · ρ(r / ψ^(β/2)), with ψ = 1 + |u / time_range|^2α.
//!
//! δ is 1, or βd/2 where the margin in time is coupled to β. ρ(r) is exp(−r^2γ), or Matérn's.

use super::Lags;
use super::isotropic::{Correlation, Shape, radial_slopes};
use super::node::{Form, Node, Output, rows};
use super::shapes::Matern;
use crate::vector::{self, Math};

/// The correlation in space.
pub trait Margin: Send + Sync + 'static {
    /// ρ(r / exp(`widened`)) · exp(−`faded`).
    fn faded(&self, math: Math, r: f64, widened: f64, faded: f64) -> Correlation;
}

/// exp(−r^2γ).
pub struct Powered(pub f64);

impl Margin for Powered {
    #[inline(always)]
    fn faded(&self, math: Math, r: f64, widened: f64, faded: f64) -> Correlation {
        let ln_base = 2.0 * (math.ln(r) - widened);
        let x = math.exp(self.0 * ln_base);
        let x = if r > 0.0 { x } else { 0.0 };
        let (rho, rest) = math.decay(x + faded);
        Correlation { rho, rest, fall: 2.0 * self.0 * x * rho, by_shape: -rho * x * ln_base }
    }
}

impl Margin for Matern {
    #[inline(always)]
    fn faded(&self, math: Math, r: f64, widened: f64, faded: f64) -> Correlation {
        let (at, (kept, lost)) = (self.at(math, r * math.decay(widened).0), math.decay(faded));
        let [rho, fall, by_shape] = [kept * at.rho, kept * at.fall, kept * at.by_shape];
        Correlation { rho, rest: lost + kept * at.rest, fall, by_shape }
    }
}

pub struct Gneiting<M> {
    /// sill, range, time_range, α, the margin's shape, β.
    own: [f64; 6],
    delta: f64,
    delta_by_beta: f64,
    margin: M,
}

impl<M: Margin> Gneiting<M> {
    /// `coupled` holds the d of a coupled margin in time, or nothing.
    pub fn node(own: &[f64], coupled: &[usize], margin: fn(f64) -> M) -> Option<Box<dyn Node>> {
        let own: [f64; 6] = own.try_into().ok()?;
        let delta_by_beta = coupled.first().map_or(0.0, |&d| d as f64 / 2.0);
        let delta = if coupled.is_empty() { 1.0 } else { own[5] * delta_by_beta };
        Some(Box::new(Gneiting { own, delta, delta_by_beta, margin: margin(own[4]) }))
    }

    /// The derivatives by each parameter. The first, times the sill, is the value.
    #[inline(always)]
    fn at(&self, math: Math, form: Form, distance: f64, time: f64) -> [f64; 6] {
        let [sill, range, time_range, alpha, _, beta] = self.own;
        let (per_range, per_time) = (1.0 / range, 1.0 / time_range);
        let (w, ln_u) = math.power(time.abs() * per_time, 2.0 * alpha);
        let (ln_psi, r, signed) = (math.ln_1p(w), distance * per_range, form.sign() * sill);
        let at = self.margin.faded(math, r, 0.5 * beta * ln_psi, self.delta * ln_psi);
        let by_ln_w = signed * (0.5 * beta * at.fall - self.delta * at.rho) * (w / (1.0 + w));
        [
            form.pick(at.rho, at.rest),
            signed * at.fall * per_range,
            by_ln_w * -2.0 * alpha * per_time,
            by_ln_w * 2.0 * ln_u,
            signed * at.by_shape,
            signed * ln_psi * (0.5 * at.fall - self.delta_by_beta * at.rho),
        ]
    }
}

impl<M: Margin> Node for Gneiting<M> {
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
                let (n, sill) = (lags.len(), self.own[0]);
                let (value, distance, time) = (&mut value[..n], lags.distance, &lags.time[..n]);
                if gradient.is_empty() {
                    for i in 0..n {
                        value[i] = sill * self.at(math, form, distance[i], time[i])[0];
                    }
                    return;
                }
                let gradient: [_; 6] = rows(gradient, n);
                for i in 0..n {
                    let derivatives = self.at(math, form, distance[i], time[i]);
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
