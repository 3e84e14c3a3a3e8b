//! A field carried along: E C(h − V · u, u), where V is Gaussian about `velocity`, or constant.

use super::lags::measure;
use super::node::{Form, Node, Output, split};
use super::{Lags, spread};
use crate::vector::{self, Row};

pub struct Advected {
    model: Box<dyn Node>,
    velocity: Vec<f64>,
    /// The standard deviation of each component of V.
    spread: f64,
}

impl Advected {
    pub fn new(model: Box<dyn Node>, velocity: &[f64], spread: f64) -> Self {
        Advected { model, velocity: velocity.to_vec(), spread }
    }
}

impl Node for Advected {
    fn parameters(&self) -> usize {
        self.model.parameters() + self.velocity.len() + 1
    }

    fn variance(&self, gradient: &mut [f64]) -> f64 {
        self.model.variance(&mut gradient[..self.model.parameters()])
    }

    fn evaluate(&self, form: Form, lags: &Lags, out: Output) {
        let (n, d) = (lags.len(), self.velocity.len());
        let (mut moved, mut distance) = ([Row::ZERO; 3], Row::ZERO);
        for k in 0..d {
            moved[k][..n].copy_from_slice(lags.axes[k]);
            vector::run(
                #[inline(always)]
                |math| math.add_scaled(&mut moved[k][..n], -self.velocity[k], lags.time),
            );
        }
        let axes = std::array::from_fn(|k| if k < d { &moved[k][..n] } else { &[] });
        measure(&axes, &mut distance[..n]);
        let inner = Lags { distance: &distance[..n], axes, ..*lags };

        // The slopes are written where the velocity's derivatives go, which are −u times them.
        let (gradient, own) = split(out.gradient, self.model.parameters());
        let (own, by_spread) = split(own, d);
        let moved = Output { value: out.value, gradient, slopes: own };
        if self.spread > 0.0 {
            spread::average(&*self.model, self.spread, form, &inner, moved, by_spread);
        } else {
            self.model.evaluate(form, &inner, moved);
            by_spread.fill(Row::ZERO);
        }
        out.slopes.iter_mut().zip(&*own).for_each(|(slope, inner)| slope.clone_from(inner));
        for row in own {
            row.iter_mut().zip(lags.time).for_each(|(slope, u)| *slope *= -u);
        }
    }
}
