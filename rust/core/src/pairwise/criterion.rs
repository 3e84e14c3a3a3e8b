//! The pairwise criterion: value, gradient and information in one pass over the lags.

use std::ops::Range;

use super::{Kind, Term};
use crate::Result;
use crate::minimise::{Criterion, Evaluation};
use crate::model::{Block, Evaluator, Form, Model, Workspace};
use crate::pairs::{PairSums, Sums};
use crate::vector::{self, BLOCK, Math, Row};

static ZEROS: Row = Row::ZERO;
static ONES: [f64; BLOCK] = [1.0; BLOCK];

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
    let (p, lags) = (at.model.free.len(), sums.lags());
    let (mut workspace, mut total) = (Workspace::with_gradient(at.model), Evaluation::zero(p));
    let mut terms = Terms::new();
    for start in (0..sums.len()).step_by(BLOCK) {
        let range = start..sums.len().min(start + BLOCK);
        let block = workspace.block(at, Form::Variogram, &lags.slice(range.clone()));
        vector::run(
            #[inline(always)]
            |math| {
                let columns = Columns::new(sums, range);
                match kind {
                    Kind::Difference => terms.of_differences(block.0, &columns),
                    Kind::Marginal => {
                        terms.of_pairs(Kind::Marginal, block.0, at.variance, &columns)
                    }
                    Kind::Conditional => {
                        terms.of_pairs(Kind::Conditional, block.0, at.variance, &columns)
                    }
                }
                total.value += terms.value(math, block.0.len(), sums.count.get(start..));
                terms.add_through_gamma(math, block, &mut total);
                if kind != Kind::Difference {
                    terms.add_through_variance(math, block, &at.variance_gradient, &mut total);
                }
            },
        );
    }
    for (k, l) in (0..p).flat_map(|k| (0..k).map(move |l| (k, l))) {
        total.information[l * p + k] = total.information[k * p + l];
    }
    total
}

/// A block of the sums, with ones and zeros in place of the columns that are left out.
struct Columns<'a> {
    count: &'a [f64],
    differences: &'a [f64],
    squares: [&'a [f64]; 2],
    errors: [&'a [f64]; 2],
}

impl<'a> Columns<'a> {
    #[inline(always)]
    fn new(sums: &'a Sums, range: Range<usize>) -> Self {
        let cut = |column: &'a Vec<f64>| column.get(range.clone()).unwrap_or(&ZEROS[..]);
        Columns {
            count: sums.count.get(range.clone()).unwrap_or(&ONES),
            differences: cut(&sums.differences),
            squares: sums.squares.each_ref().map(cut),
            errors: sums.errors.each_ref().map(cut),
        }
    }
}

/// The [`Term`]s of a block, each summed over the pairs at its lag.
struct Terms {
    determinant: Row,
    value: Row,
    by_gamma: Row,
    by_variance: Row,
    information: [Row; 3],
    scratch: Row,
}

impl Terms {
    fn new() -> Self {
        let [determinant, value, by_gamma, by_variance, scratch] = [Row::ZERO; 5];
        Terms { determinant, value, by_gamma, by_variance, information: [Row::ZERO; 3], scratch }
    }

    #[inline(always)]
    fn of_differences(&mut self, gamma: &[f64], sums: &Columns) {
        let n = gamma.len().min(BLOCK);
        let (count, differences) = (&sums.count[..n], &sums.differences[..n]);
        let (e, f) = (&sums.errors[0][..n], &sums.errors[1][..n]);
        for i in 0..n {
            let term = Term::new(Kind::Difference, gamma[i], 0.0, [e[i], f[i]]);
            self.determinant[i] = term.determinant;
            self.value[i] = term.value.difference * differences[i];
            self.by_gamma[i] =
                term.by_gamma.constant * count[i] + term.by_gamma.difference * differences[i];
            self.information[0][i] = term.information[0] * count[i];
        }
    }

    #[inline(always)]
    fn of_pairs(&mut self, kind: Kind, gamma: &[f64], variance: f64, sums: &Columns) {
        let n = gamma.len().min(BLOCK);
        let (count, differences) = (&sums.count[..n], &sums.differences[..n]);
        let (a, b) = (&sums.squares[0][..n], &sums.squares[1][..n]);
        let (e, f) = (&sums.errors[0][..n], &sums.errors[1][..n]);
        for i in 0..n {
            let term = Term::new(kind, gamma[i], variance, [e[i], f[i]]);
            self.determinant[i] = term.determinant;
            self.value[i] = term.value.at(count[i], differences[i], [a[i], b[i]]);
            self.by_gamma[i] = term.by_gamma.at(count[i], differences[i], [a[i], b[i]]);
            self.by_variance[i] = term.by_variance.at(count[i], differences[i], [a[i], b[i]]);
            for k in 0..3 {
                self.information[k][i] = term.information[k] * count[i];
            }
        }
    }

    #[inline(always)]
    fn value(&mut self, math: Math, n: usize, count: Option<&[f64]>) -> f64 {
        let determinant = &self.determinant[..n];
        if !determinant.iter().fold(true, |all, &x| all & (x >= f64::MIN_POSITIVE)) {
            return f64::INFINITY;
        }
        let logs = match count.filter(|count| !count.is_empty()) {
            None => math.sum_of_logs(determinant),
            Some(count) => {
                for (ln, &x) in self.scratch.iter_mut().zip(determinant) {
                    *ln = math.ln(x);
                }
                math.dot(&self.scratch[..n], count)
            }
        };
        logs + math.sum(&self.value[..n])
    }

    /// Adds the gradient and the lower triangle of the information, as far as they come through γ.
    #[inline(always)]
    fn add_through_gamma(&mut self, math: Math, (gamma, rows): Block, total: &mut Evaluation) {
        let (n, p) = (gamma.len().min(BLOCK), rows.len());
        for k in 0..p {
            total.gradient[k] += math.dot(&self.by_gamma[..n], &rows[k][..]);
            for i in 0..n {
                self.scratch[i] = self.information[0][i] * rows[k][i];
            }
            for l in 0..=k {
                total.information[k * p + l] += math.dot(&self.scratch[..n], &rows[l][..]);
            }
        }
    }

    /// Adds the rest, which comes through the total sill.
    #[inline(always)]
    fn add_through_variance(
        &mut self,
        math: Math,
        (gamma, rows): Block,
        v: &[f64],
        total: &mut Evaluation,
    ) {
        let (n, p) = (gamma.len(), rows.len());
        let (slope, curvature) =
            (math.sum(&self.by_variance[..n]), math.sum(&self.information[2][..n]));
        let mixed = &mut self.scratch;
        for k in 0..p {
            total.gradient[k] += slope * v[k];
            mixed[k] = math.dot(&self.information[1][..n], &rows[k][..]);
            for l in 0..=k {
                total.information[k * p + l] +=
                    mixed[k] * v[l] + mixed[l] * v[k] + curvature * v[k] * v[l];
            }
        }
    }
}
