//! The score of single pairs, before their weights.

use crate::Observations;
use crate::model::{Evaluator, Form, Pair, RowVariances, Workspace};
use crate::pairwise::{Imbalance, Kind, Quadratic, Term};

/// The gradient of the pairwise criterion at one value of the parameters.
#[derive(Clone, Copy)]
pub struct Score<'a> {
    pub at: &'a Evaluator<'a>,
    pub kind: Kind,
    pub data: Observations<'a>,
    pub variances: &'a RowVariances,
}

impl Score<'_> {
    pub fn parameters(&self) -> usize {
        self.at.model.free.len()
    }

    /// The coefficients of (a − b)², a² and b², as 3 × parameters × pairs.
    pub fn coefficients(&self, rows: &[[usize; 2]]) -> Vec<f64> {
        let (p, m) = (self.parameters(), rows.len());
        let mut out = vec![0.0; 3 * p * m];
        self.each_pair(rows, |pair, _, forms| {
            for (k, form) in forms.iter().enumerate() {
                for (layer, x) in [form.difference, form.first, form.second].into_iter().enumerate()
                {
                    out[(layer * p + k) * m + pair] = x;
                }
            }
        });
        out
    }

    /// Calls `take` with each pair's position, its γ, and its score for each parameter.
    pub(super) fn each_pair(
        &self,
        rows: &[[usize; 2]],
        take: impl FnMut(usize, f64, &[Quadratic]),
    ) {
        let sites = &self.data.sites;
        let lags = rows.iter().map(|&[i, j]| sites.pair(i, j));
        self.each_lag(lags, |pair| rows[pair], take);
    }

    /// The same for lags, whose two ends have the variances and the errors of these rows.
    pub(super) fn each_lag(
        &self,
        lags: impl Iterator<Item = impl Pair>,
        rows: impl Fn(usize) -> [usize; 2],
        mut take: impl FnMut(usize, f64, &[Quadratic]),
    ) {
        let at = self.at;
        let mut forms = vec![Quadratic::default(); self.parameters()];
        let mut workspace = Workspace::with_gradient(at.model);
        workspace.each_block(at, Form::Variogram, lags, |start, (gammas, slopes)| {
            for (i, &gamma) in gammas.iter().enumerate() {
                let ends = rows(start + i);
                let errors = ends.map(|row| self.data.error(row));
                if self.variances.differ() && self.kind != Kind::Difference {
                    self.of_unequal(ends, gamma, |k| slopes[k][i], &mut forms);
                    take(start + i, gamma, &forms);
                    continue;
                }
                let term = Term::new(self.kind, gamma, at.variance, errors);
                for ((form, slope), &v) in forms.iter_mut().zip(slopes).zip(&at.variance_gradient) {
                    *form = chain(&term, slope[i], v);
                }
                take(start + i, gamma, &forms);
            }
        });
    }

    /// The scores of two rows whose variances differ.
    fn of_unequal(
        &self,
        [i, j]: [usize; 2],
        gamma: f64,
        slope: impl Fn(usize) -> f64,
        forms: &mut [Quadratic],
    ) {
        let (sill, imbalance) = self.variances.of_pair([i, j], 0);
        let errors = [self.data.error(i) + imbalance, self.data.error(j) - imbalance];
        let term = Term::new(self.kind, gamma, sill, errors);
        let more = Imbalance::new(self.kind, gamma, sill, errors).slope;
        for (k, form) in forms.iter_mut().enumerate() {
            let (v, d) = self.variances.of_pair([i, j], k + 1);
            *form = chain(&term, slope(k), v).plus(&more.times(d));
        }
    }
}

/// A term's derivative by a parameter that moves γ and the total sill at these rates.
#[inline(always)]
fn chain(Term { by_gamma: g, by_variance: v, .. }: &Term, gamma: f64, variance: f64) -> Quadratic {
    Quadratic {
        constant: g.constant * gamma + v.constant * variance,
        difference: g.difference * gamma + v.difference * variance,
        first: g.first * gamma + v.first * variance,
        second: g.second * gamma + v.second * variance,
    }
}
