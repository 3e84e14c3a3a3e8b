//! Noise that is independent between rows.

use super::Lags;
use super::node::{Form, Node, Output};
use crate::vector;

pub struct Nugget {
    pub nugget: f64,
    /// In the space or the time part of a model, rows at distance zero share the noise.
    pub shared: bool,
}

impl Node for Nugget {
    fn parameters(&self) -> usize {
        1
    }

    fn variance(&self, gradient: &mut [f64]) -> f64 {
        gradient[0] = 1.0;
        self.nugget
    }

    fn is_noise(&self, _: usize) -> bool {
        !self.shared
    }

    fn evaluate(&self, form: Form, lags: &Lags, out: Output) {
        let write = |row: &mut [f64], size: f64| {
            let (together, apart) = (size * form.pick(1.0, 0.0), size * form.pick(0.0, 1.0));
            vector::run(
                #[inline(always)]
                |_| match self.shared {
                    false => row.fill(apart),
                    true => {
                        for (x, &d) in row.iter_mut().zip(lags.distance) {
                            *x = if d == 0.0 { together } else { apart };
                        }
                    }
                },
            );
        };
        write(out.value, self.nugget);
        out.gradient.iter_mut().for_each(|row| write(&mut row[..lags.len()], 1.0));
        out.slopes.iter_mut().for_each(|row| row.fill(0.0));
    }
}
