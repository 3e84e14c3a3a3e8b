//! The pairwise criterion: value, gradient and information in one pass over the lags.

use std::sync::Arc;

use super::term::Kind;
use super::terms::{Columns, Terms};
use super::totals::Totals;
use crate::minimise::{Criterion, Evaluation};
use crate::model::{Evaluator, Form, Model, Workspace};
use crate::pairs::{Needs, PairSums, Pairs, Sums};
use crate::vector::{self, BLOCK};
use crate::{Observations, Result};

pub struct Pairwise<'a> {
    pub model: &'a Model,
    pub sums: &'a PairSums,
    pub kind: Kind,
}

impl Criterion for Pairwise<'_> {
    fn evaluate(&self, parameters: &[f64]) -> Result<Evaluation> {
        let at = self.model.at(parameters);
        let parts = self.sums.map(|batch| Ok(evaluate_batch(&at, self.kind, batch)))?;
        Ok(Evaluation::total(parameters.len(), parts))
    }
}

/// The criterion over one batch of lags.
pub fn evaluate_batch(at: &Evaluator, kind: Kind, sums: &Sums) -> Evaluation {
    let (lags, mut workspace) = (sums.lags(), Workspace::with_gradient(at.model));
    let (mut terms, mut totals) = (Terms::new(), Totals::new(at.model.free.len()));
    let plain = kind == Kind::Difference && sums.count.is_empty() && sums.errors[0].is_empty();
    for start in (0..sums.len()).step_by(BLOCK) {
        let range = start..sums.len().min(start + BLOCK);
        let block = lags.slice(range.clone());
        let (gamma, rows) = workspace.block(at, Form::Variogram, &block);
        let differences = &sums.differences[range.clone()];
        if plain && totals.add_plain_block((gamma, rows), block.distance, differences) {
            continue;
        }
        vector::run(
            #[inline(always)]
            |math| {
                let (columns, sill) = (Columns::new(sums, range), at.variance);
                match kind {
                    Kind::Difference => terms.of_differences(gamma, &columns),
                    Kind::Marginal => terms.of_pairs(Kind::Marginal, gamma, sill, &columns),
                    Kind::Conditional => terms.of_pairs(Kind::Conditional, gamma, sill, &columns),
                }
                totals.value += terms.value(math, gamma.len(), sums.count.get(start..));
                totals.add_through_gamma(math, &mut terms, (gamma, rows));
                if kind != Kind::Difference {
                    totals.add_through_variance(math, &terms, (gamma, rows));
                }
            },
        );
    }
    let mut total = totals.finish(&at.variance_gradient);
    if let Some(weight) = sums.weight {
        let derivatives = total.gradient.iter_mut().chain(&mut total.information);
        derivatives.chain([&mut total.value]).for_each(|x| *x *= weight);
    }
    total
}

/// The sums that a model and a kind of likelihood need.
pub fn prepare(
    model: &Model,
    pairs: &Arc<Pairs>,
    data: &Observations,
    kind: Kind,
) -> Result<PairSums> {
    PairSums::new(
        pairs,
        data,
        Needs { geometry: model.geometry, squares: kind != Kind::Difference },
    )
}
