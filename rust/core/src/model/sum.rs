//! Independent structures, added up.

use super::Lags;
use super::node::{Form, Node, Output, split};
use crate::vector::{self, Row};

pub struct Sum(pub Vec<Box<dyn Node>>);

impl Node for Sum {
    fn parameters(&self) -> usize {
        self.0.iter().map(|part| part.parameters()).sum()
    }

    fn variance(&self, gradient: &mut [f64]) -> f64 {
        let (mut total, mut start) = (0.0, 0);
        for part in &self.0 {
            total += part.variance(&mut gradient[start..start + part.parameters()]);
            start += part.parameters();
        }
        total
    }

    fn is_noise(&self, parameter: usize) -> bool {
        let mut all =
            self.0.iter().flat_map(|part| (0..part.parameters()).map(|k| part.is_noise(k)));
        all.nth(parameter) == Some(true)
    }

    fn evaluate(&self, form: Form, lags: &Lags, out: Output) {
        let Output { value: total, mut gradient, slopes: total_slopes } = out;
        let mut parts = &self.0[..];
        // The usual nugget in front adds only zeros to a covariance.
        if let (Form::Covariance, [first, _, ..]) = (form, parts)
            && first.parameters() == 1
            && first.is_noise(0)
        {
            let (own, rest) = split(gradient, 1);
            own.iter_mut().for_each(|row| row[..lags.len()].fill(0.0));
            (parts, gradient) = (&parts[1..], rest);
        }
        let Some((first, others)) = parts.split_first() else { return };
        let (own, mut rest) = split(gradient, first.parameters());
        first.evaluate(form, lags, Output { value: total, gradient: own, slopes: total_slopes });
        if others.is_empty() {
            return;
        }
        let (mut row, mut slopes) = (Row::ZERO, total_slopes.to_vec());
        for part in others {
            let (value, gradient) = (&mut row[..lags.len()], std::mem::take(&mut rest));
            let (gradient, later) = split(gradient, part.parameters());
            rest = later;
            part.evaluate(form, lags, Output { value, gradient, slopes: &mut slopes });
            vector::run(
                #[inline(always)]
                |math| {
                    math.add_scaled(total, 1.0, value);
                    for (total, slope) in total_slopes.iter_mut().zip(&slopes) {
                        math.add_scaled(&mut total[..value.len()], 1.0, &slope[..]);
                    }
                },
            );
        }
    }
}
