//! A model in space times one in time: C = Cs·Ct, or with a `k`, C = Cs + Ct + k·Cs·Ct.

use super::Lags;
use super::node::{Form, Node, Output, Part, split};
use crate::vector::Row;

/// A model of distance, applied to the time lag.
pub struct InTime(pub Box<dyn Node>);

impl Node for InTime {
    fn parameters(&self) -> usize {
        self.0.parameters()
    }

    fn variance(&self, gradient: &mut [f64]) -> f64 {
        self.0.variance(gradient)
    }

    fn evaluate(&self, form: Form, lags: &Lags, out: Output) {
        let mut span = Row::ZERO;
        span.iter_mut().zip(lags.time).for_each(|(span, u)| *span = u.abs());
        out.slopes.iter_mut().for_each(|row| row.fill(0.0));
        let inner = Lags { distance: &span[..lags.len()], ..Lags::default() };
        self.0.evaluate(form, &inner, Output { slopes: &mut [], ..out });
    }
}

pub struct Product {
    space: Part,
    time: Part,
    /// The weights of Cs + Ct and of Cs·Ct.
    sum: f64,
    k: f64,
}

impl Product {
    pub fn new([space, time]: [Box<dyn Node>; 2], k: Option<f64>) -> Self {
        let (sum, k) = k.map_or((0.0, 1.0), |k| (1.0, k));
        Product { space: Part::new(space), time: Part::new(time), sum, k }
    }

    /// Turns the derivatives of one factor into those of the whole, given the other factor.
    fn chain(&self, form: Form, rows: &mut [Row], by_variance: &[f64], other: (&Part, &[f64])) {
        let (offset, sign) = (form.pick(0.0, other.0.variance), form.sign());
        for (k, row) in rows.iter_mut().enumerate() {
            // In γ = Vs·γt + Vt·γs − γs·γt, the factor's own variance counts too.
            let direct = form.pick(0.0, self.k * by_variance.get(k).unwrap_or(&0.0));
            for (x, &value) in row.iter_mut().zip(other.1) {
                *x = *x * (self.sum + self.k * (offset + sign * value)) + direct * value;
            }
        }
    }
}

impl Node for Product {
    fn parameters(&self) -> usize {
        self.space.node.parameters() + self.time.node.parameters() + self.sum as usize
    }

    fn variance(&self, gradient: &mut [f64]) -> f64 {
        let (vs, vt) = (self.space.variance, self.time.variance);
        let by_space = self.space.variance_gradient.iter().map(|d| d * (self.sum + self.k * vt));
        let by_time = self.time.variance_gradient.iter().map(|d| d * (self.sum + self.k * vs));
        gradient.iter_mut().zip(by_space.chain(by_time).chain([vs * vt])).for_each(|(g, d)| *g = d);
        self.sum * (vs + vt) + self.k * vs * vt
    }

    fn evaluate(&self, form: Form, lags: &Lags, out: Output) {
        let Output { value, gradient, slopes } = out;
        let (by_space, rest) = split(gradient, self.space.node.parameters());
        let (by_time, by_k) = split(rest, self.time.node.parameters());
        let (mut s, mut t) = (Row::ZERO, Row::ZERO);
        let (s, t) = (&mut s[..lags.len()], &mut t[..lags.len()]);
        self.space.node.evaluate(form, lags, Output { value: s, gradient: by_space, slopes });
        self.time.node.evaluate(
            form,
            lags,
            Output { value: t, gradient: by_time, slopes: &mut [] },
        );

        let (vs, vt) = (self.space.variance, self.time.variance);
        let product = |i: usize| form.pick(s[i] * t[i], vs * t[i] + (vt - t[i]) * s[i]);
        (0..s.len()).for_each(|i| value[i] = self.sum * (s[i] + t[i]) + self.k * product(i));
        by_k.iter_mut().for_each(|row| (0..s.len()).for_each(|i| row[i] = product(i)));
        self.chain(form, by_space, &self.space.variance_gradient, (&self.time, t));
        self.chain(form, by_time, &self.time.variance_gradient, (&self.space, s));
        self.chain(form, slopes, &[], (&self.time, t));
    }
}
