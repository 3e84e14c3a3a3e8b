//! The pairwise criterion: value, gradient and information in one pass over the lags.

use std::ops::Range;

use super::{Kind, Term};
use crate::Result;
use crate::minimise::{Criterion, Evaluation};
use crate::model::{Block, Evaluator, Form, Model, Workspace};
use crate::pairs::{PairSums, Sums};
use crate::vector::{self, BLOCK, Math, Partial, Row};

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
    let (lags, mut workspace) = (sums.lags(), Workspace::with_gradient(at.model));
    let (mut terms, mut totals) = (Terms::new(), Totals::new(at.model.free.len()));
    for start in (0..sums.len()).step_by(BLOCK) {
        let range = start..sums.len().min(start + BLOCK);
        vector::prefetch(&sums.differences[range.clone()]);
        let (gamma, rows) = workspace.block(at, Form::Variogram, &lags.slice(range.clone()));
        vector::prefetch(&sums.distance[range.end..sums.len().min(range.end + BLOCK)]);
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
    totals.finish(&at.variance_gradient)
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
}

/// The sums so far. By the chain rule, each derivative comes through γ and through the total sill.
struct Totals {
    value: f64,
    gradient: Vec<Partial>,
    /// The lower triangle, by rows.
    information: Vec<Partial>,
    by_variance: f64,
    by_variance_twice: f64,
    /// By the total sill and, through γ, by each parameter.
    mixed: Vec<f64>,
}

impl Totals {
    fn new(p: usize) -> Self {
        let [gradient, information] = [p, p * (p + 1) / 2].map(|n| vec![Partial::default(); n]);
        let mixed = vec![0.0; p];
        Totals {
            value: 0.0,
            gradient,
            information,
            by_variance: 0.0,
            by_variance_twice: 0.0,
            mixed,
        }
    }

    #[inline(always)]
    fn add_through_gamma(&mut self, math: Math, terms: &mut Terms, (gamma, rows): Block) {
        let n = gamma.len().min(BLOCK);
        for (k, row) in rows.iter().enumerate() {
            self.gradient[k].add_products(math, &terms.by_gamma[..n], &row[..]);
            for i in 0..n {
                terms.scratch[i] = terms.information[0][i] * row[i];
            }
            for l in 0..=k {
                let sum = &mut self.information[k * (k + 1) / 2 + l];
                sum.add_products(math, &terms.scratch[..n], &rows[l][..]);
            }
        }
    }

    #[inline(always)]
    fn add_through_variance(&mut self, math: Math, terms: &Terms, (gamma, rows): Block) {
        let n = gamma.len();
        self.by_variance += math.sum(&terms.by_variance[..n]);
        self.by_variance_twice += math.sum(&terms.information[2][..n]);
        for (sum, row) in self.mixed.iter_mut().zip(rows) {
            *sum += math.dot(&terms.information[1][..n], &row[..]);
        }
    }

    /// `v` is the gradient of the total sill.
    fn finish(self, v: &[f64]) -> Evaluation {
        let (p, mixed) = (v.len(), &self.mixed);
        let mut total = Evaluation { value: self.value, ..Evaluation::zero(p) };
        for k in 0..p {
            total.gradient[k] = self.gradient[k].total() + self.by_variance * v[k];
            for l in 0..=k {
                let entry = self.information[k * (k + 1) / 2 + l].total()
                    + (mixed[k] * v[l] + mixed[l] * v[k])
                    + self.by_variance_twice * v[k] * v[l];
                (total.information[k * p + l], total.information[l * p + k]) = (entry, entry);
            }
        }
        total
    }
}
