//! A sill times a correlation function of r = distance / range.

use super::Lags;
use super::node::{Form, Node, Output, rows};
use crate::vector::{self, Math, Row};

/// A correlation function at one r.
#[derive(Clone, Copy)]
pub struct Correlation {
    pub rho: f64,
    /// 1 − ρ, precise where it is small.
    pub rest: f64,
    /// −r dρ/dr.
    pub fall: f64,
    /// The derivative of ρ by the shape parameter, if there is one.
    pub by_shape: f64,
}

pub trait Shape: Send + Sync + 'static {
    const HAS_PARAMETER: bool = false;

    /// Mark it `#[inline(always)]` and keep it free of calls, and it becomes vector code.
    fn at(&self, math: Math, r: f64) -> Correlation;
}

pub struct Isotropic<S> {
    sill: f64,
    range: f64,
    shape: S,
}

impl<S: Shape> Isotropic<S> {
    pub fn node(sill: f64, range: f64, shape: S) -> Box<dyn Node> {
        Box::new(Isotropic { sill, range, shape })
    }
}

impl<S: Shape> Node for Isotropic<S> {
    fn parameters(&self) -> usize {
        2 + usize::from(S::HAS_PARAMETER)
    }

    fn variance(&self, gradient: &mut [f64]) -> f64 {
        gradient[0] = 1.0;
        self.sill
    }

    fn evaluate(&self, form: Form, lags: &Lags, out: Output) {
        let Output { value, gradient, slopes } = out;
        vector::run(
            #[inline(always)]
            |math| {
                let (n, sill, inverse) = (lags.len(), self.sill, 1.0 / self.range);
                let (value, distance, signed) =
                    (&mut value[..n], lags.distance, form.sign() * sill);
                if gradient.is_empty() {
                    for i in 0..n {
                        let at = self.shape.at(math, distance[i] * inverse);
                        value[i] = sill * form.pick(at.rho, at.rest);
                    }
                    return;
                }
                let (common, extra) = gradient.split_at_mut(2);
                let [by_sill, by_range] = rows(common, n);
                let by_shape = if S::HAS_PARAMETER { &mut extra[0][..n] } else { &mut [] };
                for i in 0..n {
                    let at = self.shape.at(math, distance[i] * inverse);
                    let unit = form.pick(at.rho, at.rest);
                    (value[i], by_sill[i]) = (sill * unit, unit);
                    by_range[i] = signed * inverse * at.fall;
                    if S::HAS_PARAMETER {
                        by_shape[i] = signed * at.by_shape;
                    }
                }
            },
        );
        if !slopes.is_empty() {
            radial_slopes(lags, -self.range, &gradient[1], slopes);
        }
    }
}

/// The slopes of a function of distance d, for which d · df/dd = `factor` · `row`.
///
/// They are zero at distance zero, where most models have a kink.
pub fn radial_slopes(lags: &Lags, factor: f64, row: &Row, slopes: &mut [Row]) {
    vector::run(
        #[inline(always)]
        |_| {
            let mut rate = Row::ZERO;
            for ((rate, &d), &x) in rate.iter_mut().zip(lags.distance).zip(row.iter()) {
                *rate = if d > 0.0 { factor * x / (d * d) } else { 0.0 };
            }
            for (slope, axis) in slopes.iter_mut().zip(lags.axes) {
                for ((slope, &h), &rate) in slope.iter_mut().zip(axis).zip(rate.iter()) {
                    *slope = rate * h;
                }
            }
        },
    );
}
