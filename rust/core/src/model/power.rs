//! γ = slope · distance^exponent. It has no sill, and −γ stands in for its covariance.

use super::Lags;
use super::isotropic::radial_slopes;
use super::node::{Form, Node, Output, rows};
use crate::vector;

pub struct Power {
    pub slope: f64,
    pub exponent: f64,
}

impl Node for Power {
    fn parameters(&self) -> usize {
        2
    }

    fn variance(&self, _: &mut [f64]) -> f64 {
        0.0
    }

    fn evaluate(&self, form: Form, lags: &Lags, out: Output) {
        let Output { value, gradient, slopes } = out;
        let (n, sign, &Power { slope, exponent }) = (lags.len(), -form.sign(), self);
        vector::run(
            #[inline(always)]
            |math| {
                let value = &mut value[..n];
                if gradient.is_empty() {
                    for i in 0..n {
                        value[i] = slope * (sign * math.power(lags.distance[i], exponent).0);
                    }
                    return;
                }
                let [by_slope, by_exponent] = rows(gradient, n);
                for i in 0..n {
                    let (power, ln) = math.power(lags.distance[i], exponent);
                    let unit = sign * power;
                    (value[i], by_slope[i], by_exponent[i]) =
                        (slope * unit, unit, slope * unit * ln);
                }
            },
        );
        if !slopes.is_empty() {
            radial_slopes(lags, slope * exponent, &gradient[0], slopes);
        }
    }
}
