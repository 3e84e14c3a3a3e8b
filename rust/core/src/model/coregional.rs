//! One structure of several variables, whose cells stand in for rows: B_ab · C(h).
//!
//! A cell's marks are the number of its variable, and that of its row counted from 1. The cells of
//! one row share the nugget. Its own parameters are the upper triangle of B, by rows.

use super::Lags;
use super::node::{Form, Node, Output, Part, split};
use crate::vector::{self, BLOCK, Row};

pub struct Coregional {
    model: Part,
    /// The two variables of each entry, and its value.
    entries: Vec<(f64, f64, f64)>,
}

impl Coregional {
    pub fn new(model: Box<dyn Node>, own: &[f64]) -> Option<Self> {
        let p = (2 * own.len()).isqrt();
        let places = (0..p).flat_map(|a| (a..p).map(move |b| (a as f64, b as f64)));
        let entries = places.zip(own).map(|((a, b), &sill)| (a, b, sill)).collect();
        (p > 0 && p * (p + 1) == 2 * own.len())
            .then(|| Coregional { model: Part::new(model), entries })
    }
}

impl Node for Coregional {
    fn parameters(&self) -> usize {
        self.model.node.parameters() + self.entries.len()
    }

    /// That of the first variable.
    fn variance(&self, gradient: &mut [f64]) -> f64 {
        let (inner, sill) = (&self.model.variance_gradient, self.entries[0].2);
        gradient.iter_mut().zip(inner).for_each(|(out, slope)| *out = sill * slope);
        gradient[inner.len()] = self.model.variance;
        sill * self.model.variance
    }

    /// It stands at the top of a model, so nothing asks for its slopes.
    fn evaluate(&self, form: Form, lags: &Lags, out: Output) {
        let (inner, own) = split(out.gradient, self.model.node.parameters());
        let value = out.value;
        let wanted = Output { value: &mut *value, gradient: &mut *inner, slopes: &mut [] };
        self.model.node.evaluate(Form::Covariance, lags, wanted);
        vector::run(
            #[inline(always)]
            |_| {
                let (n, [first, second]) = (lags.len().min(BLOCK), lags.ends);
                let (value, variance) = (&mut value[..n], self.model.variance);
                let (left, right, rows) = (&first[0], &second[0], [&first[1], &second[1]]);
                let together = |i: usize| (rows[0][i] == rows[1][i]) & (rows[0][i] > 0.0);
                let pick = |chosen: bool, x: f64| if chosen { x } else { 0.0 };
                // Which entry of B each lag has, that entry, and the mean of the two direct ones.
                let [mut code, mut cross, mut direct] = [Row::ZERO; 3];
                for i in 0..n {
                    code[i] = 1024.0 * left[i].min(right[i]) + left[i].max(right[i]);
                    value[i] = if together(i) { variance } else { value[i] };
                }
                for (k, &(a, b, sill)) in self.entries.iter().enumerate() {
                    let is_own = |i: usize| code[i] == 1024.0 * a + b;
                    (0..n).for_each(|i| cross[i] += pick(is_own(i), sill));
                    if let Some(row) = own.get_mut(k) {
                        (0..n).for_each(|i| row[i] = pick(is_own(i), form.sign() * value[i]));
                    }
                    if form == Form::Variogram && a == b {
                        let share = |i: usize| pick(left[i] == a, 0.5) + pick(right[i] == a, 0.5);
                        (0..n).for_each(|i| direct[i] += share(i) * sill);
                        if let Some(row) = own.get_mut(k) {
                            (0..n).for_each(|i| row[i] += share(i) * variance);
                        }
                    }
                }
                for (row, &slope) in inner.iter_mut().zip(&self.model.variance_gradient) {
                    for i in 0..n {
                        let moved = if together(i) { slope } else { row[i] };
                        row[i] = direct[i] * slope + form.sign() * cross[i] * moved;
                    }
                }
                for i in 0..n {
                    value[i] = direct[i] * variance + form.sign() * cross[i] * value[i];
                }
            },
        );
    }
}
