//! A share of the variance that belongs to each site alone: C · (1 − share) wherever h ≠ 0.

use super::Lags;
use super::node::{Form, Node, Output, Part, split};
use crate::vector::Row;

pub struct SiteNugget {
    model: Part,
    share: f64,
}

impl SiteNugget {
    pub fn new(model: Box<dyn Node>, share: f64) -> Self {
        SiteNugget { model: Part::new(model), share }
    }
}

impl Node for SiteNugget {
    fn parameters(&self) -> usize {
        self.model.node.parameters() + 1
    }

    fn variance(&self, gradient: &mut [f64]) -> f64 {
        self.model.node.variance(&mut gradient[..self.model.node.parameters()])
    }

    fn evaluate(&self, form: Form, lags: &Lags, out: Output) {
        let Output { value, gradient, slopes } = out;
        let (gradient, own) = split(gradient, self.model.node.parameters());
        self.model.node.evaluate(form, lags, Output { value, gradient, slopes });

        // Between sites, a share of the value goes to what it is with no correlation at all.
        let blend = |row: &mut [f64], variance: f64| {
            let unrelated = form.pick(0.0, variance);
            for (x, &d) in row.iter_mut().zip(lags.distance) {
                *x += if d > 0.0 { self.share } else { 0.0 } * (unrelated - *x);
            }
        };
        if let [by_share] = own {
            let unrelated = form.pick(0.0, self.model.variance);
            for ((out, &x), &d) in by_share.iter_mut().zip(&*value).zip(lags.distance) {
                *out = if d > 0.0 { unrelated - x } else { 0.0 };
            }
        }
        blend(value, self.model.variance);
        let by_variance = &self.model.variance_gradient;
        gradient.iter_mut().zip(by_variance).for_each(|(row, &d)| blend(&mut row[..], d));
        slopes.iter_mut().for_each(|row: &mut Row| blend(&mut row[..], 0.0));
    }
}
