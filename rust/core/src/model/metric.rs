//! Time as one more axis of space: a model of √(h² + (speed · u)²).

use super::Lags;
use super::lags::measure;
use super::node::{Form, Node, Output, split};
use crate::vector::Row;

pub struct Metric {
    pub joint: Box<dyn Node>,
    pub speed: f64,
}

impl Node for Metric {
    fn parameters(&self) -> usize {
        self.joint.parameters() + 1
    }

    fn variance(&self, gradient: &mut [f64]) -> f64 {
        self.joint.variance(&mut gradient[..self.joint.parameters()])
    }

    fn evaluate(&self, form: Form, lags: &Lags, out: Output) {
        let (n, last, mut axes) = (lags.len(), lags.dimension().max(1), lags.axes);
        let (mut scaled, mut distance) = (Row::ZERO, Row::ZERO);
        scaled.iter_mut().zip(lags.time).for_each(|(scaled, u)| *scaled = self.speed * u);
        if lags.dimension() == 0 {
            axes[0] = lags.distance;
        }
        axes[last] = &scaled[..n];
        measure(&axes, &mut distance[..n]);
        let inner = Lags { distance: &distance[..n], time: &[], axes, ..*lags };

        let mut slopes = vec![Row::ZERO; if out.wants_gradient() { last + 1 } else { 0 }];
        let (gradient, own) = split(out.gradient, self.joint.parameters());
        self.joint.evaluate(
            form,
            &inner,
            Output { value: out.value, gradient, slopes: &mut slopes },
        );
        if let [by_speed] = own {
            (0..n).for_each(|i| by_speed[i] = slopes[last][i] * lags.time[i]);
        }
        out.slopes.iter_mut().zip(&slopes).for_each(|(slope, inner)| slope.clone_from(inner));
    }
}
