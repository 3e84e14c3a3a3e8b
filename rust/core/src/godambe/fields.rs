//! The score of many fields at the same sites. The model is evaluated once for them all.

use std::sync::Arc;

use super::score::Score;
use crate::pairs::Pairs;
use crate::pairwise::{evaluate_batch, prepare};
use crate::{Observations, Result, parallel, vector};

/// This many fields lie side by side in memory, so that a pair costs a few vector operations.
const FIELDS: usize = 32;
/// A task lays out this many rows.
const ROWS: usize = 4096;

type Values = [f64; FIELDS];

impl Score<'_> {
    /// The score of each of the fields, which follow each other in `fields`: fields × parameters.
    pub fn of_fields(&self, pairs: &Arc<Pairs>, fields: &[f64]) -> Result<Vec<f64>> {
        let n = self.data.values.len();
        let scores: Result<Vec<_>> = match (&**pairs, self.data.errors) {
            (Pairs::Shifts(_), None) if self.at.model.geometry.marks == 0 => {
                parallel::each(fields.chunks_exact(n), |field| self.collapsed(pairs, field))
            }
            _ => fields.chunks(FIELDS * n).map(|some| self.side_by_side(pairs, some)).collect(),
        };
        Ok(scores?.concat())
    }

    fn collapsed(&self, pairs: &Arc<Pairs>, values: &[f64]) -> Result<Vec<f64>> {
        let sums = prepare(self.at.model, pairs, &Observations { values, ..self.data }, self.kind)?;
        let parts = sums.map(|batch| Ok(evaluate_batch(self.at, self.kind, batch).gradient))?;
        Ok((0..self.parameters()).map(|k| parts.iter().map(|part| part[k]).sum()).collect())
    }

    fn side_by_side(&self, pairs: &Pairs, fields: &[f64]) -> Result<Vec<f64>> {
        let (n, p) = (self.data.values.len(), self.parameters());
        let of_row = |row| std::array::from_fn(|f| fields.get(f * n + row).copied().unwrap_or(0.0));
        let mut values: Vec<Values> = vec![[0.0; FIELDS]; n];
        parallel::each(values.chunks_mut(ROWS).zip((0..).step_by(ROWS)), |(values, first)| {
            values.iter_mut().zip(first..).for_each(|(values, row)| *values = of_row(row));
            Ok(())
        })?;
        let parts =
            parallel::each(0..pairs.tasks(), |task| Ok(self.of_task(pairs, task, &values)))?;
        let total = |field: usize, k: usize| parts.iter().map(|part| part[k][field]).sum();
        Ok((0..fields.len() / n * p).map(|place| total(place / p, place % p)).collect())
    }

    fn of_task(&self, pairs: &Pairs, task: usize, values: &[Values]) -> Vec<Values> {
        let (mut rows, p) = (Vec::new(), self.parameters());
        pairs.visit(task, |i, j| rows.push([i, j]));
        let mut forms = Vec::with_capacity(p * rows.len());
        self.each_pair(&rows, |_, _, of_pair| forms.extend_from_slice(of_pair));
        let mut sums = vec![[0.0; FIELDS]; p];
        vector::run(
            #[inline(always)]
            |_| {
                for (&[i, j], forms) in rows.iter().zip(forms.chunks_exact(p)) {
                    let (first, second) = (values[i], values[j]);
                    for (sum, &form) in sums.iter_mut().zip(forms) {
                        for field in 0..FIELDS {
                            let (a, b) = (first[field], second[field]);
                            sum[field] += form.at(1.0, (a - b) * (a - b), [a * a, b * b]);
                        }
                    }
                }
            },
        );
        sums.as_flattened_mut().iter_mut().for_each(|sum| *sum *= pairs.weight(task));
        sums
    }
}
