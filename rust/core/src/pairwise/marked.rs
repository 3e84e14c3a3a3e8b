//! The criterion for a model that reads the marks of each pair's two sites.
//!
//! Such pairs do not collapse to sums by lag, so each pass visits them all.

use super::term::{Imbalance, Kind, Quadratic, Term};
use crate::minimise::Evaluation;
use crate::model::{Block, Evaluator, Form, RowVariances, Workspace};
use crate::pairs::Pairs;
use crate::vector::{self, BLOCK, Row};
use crate::{Observations, Result, parallel};

/// About one pair in `every` is taken, and it weighs that much more.
pub fn evaluate_marked(
    at: &Evaluator,
    kind: Kind,
    pairs: &Pairs,
    data: &Observations,
    every: usize,
) -> Result<Evaluation> {
    let p = at.model.free.len();
    let variances = (kind != Kind::Difference).then(|| RowVariances::new(at, data.sites.marks));
    let parts = parallel::each(0..pairs.tasks(), |task| {
        let (mut rows, mut seen, mut wait) = (Vec::new(), 0, 0);
        pairs.visit(task, |i, j| {
            if wait == 0 {
                rows.push([i, j]);
                wait = every;
            }
            (seen, wait) = (seen + 1, wait - 1);
        });
        let weight = pairs.weight(task) * seen as f64 / rows.len().max(1) as f64;
        let mut sums = Sums { total: Evaluation::zero(p), weight, data };
        let lags = rows.iter().map(|&[i, j]| data.sites.pair(i, j));
        Workspace::with_gradient(at.model).each_block(at, Form::Variogram, lags, |start, block| {
            let rows = &rows[start..start + block.0.len()];
            match &variances {
                None => sums.add_differences(rows, block),
                Some(variances) => sums.add_pairs(kind, rows, block, variances),
            }
        });
        Ok(sums.total)
    })?;
    let mut total = Evaluation::total(p, parts);
    for a in 0..p {
        (0..a).for_each(|b| total.information[b * p + a] = total.information[a * p + b]);
    }
    Ok(total)
}

/// Of one task. The information has only its lower triangle.
struct Sums<'a> {
    total: Evaluation,
    weight: f64,
    data: &'a Observations<'a>,
}

impl Sums<'_> {
    fn add_differences(&mut self, rows: &[[usize; 2]], (gammas, slopes): Block) {
        let (n, z) = (rows.len().min(BLOCK), self.data.values);
        let [mut gamma, mut square, mut pull, mut bend, mut scaled] = [Row::ZERO; 5];
        for (k, &[i, j]) in rows[..n].iter().enumerate() {
            gamma[k] = gammas[k] + 0.5 * (self.data.error(i) + self.data.error(j));
            square[k] = 0.5 * (z[i] - z[j]).powi(2);
        }
        let (total, weight, p) = (&mut self.total, self.weight, slopes.len());
        if !gamma[..n].iter().all(|&gamma| gamma > 0.0) {
            total.value = f64::INFINITY;
            return;
        }
        vector::run(
            #[inline(always)]
            |math| {
                for k in 0..n {
                    let inverse = 1.0 / gamma[k];
                    square[k] *= inverse;
                    (pull[k], bend[k]) = (inverse * (1.0 - square[k]), inverse * inverse);
                }
                total.value += weight * (math.sum_of_logs(&gamma[..n]) + math.sum(&square[..n]));
                for (a, slope) in slopes.iter().enumerate() {
                    total.gradient[a] += weight * math.dot(&pull[..n], &slope[..n]);
                    (0..n).for_each(|k| scaled[k] = bend[k] * slope[k]);
                    for (sum, other) in total.information[a * p..].iter_mut().zip(&slopes[..=a]) {
                        *sum += weight * math.dot(&scaled[..n], &other[..n]);
                    }
                }
            },
        );
    }

    /// A parameter moves each term in three ways: by γ, by V and by D.
    fn add_pairs(&mut self, kind: Kind, rows: &[[usize; 2]], block: Block, of: &RowVariances) {
        let (n, z, (gammas, slopes)) = (rows.len().min(BLOCK), self.data.values, block);
        let mut rates: Vec<_> = slopes.iter().map(|x| [x.clone(), Row::ZERO, Row::ZERO]).collect();
        let [mut determinant, mut value, mut scaled] = [Row::ZERO; 3];
        let (mut pulls, mut bends) = ([Row::ZERO; 3], [const { [Row::ZERO; 3] }; 3]);
        for (k, &[i, j]) in rows[..n].iter().enumerate() {
            let (sill, imbalance) = of.of_pair([i, j], 0);
            let errors = [self.data.error(i) + imbalance, self.data.error(j) - imbalance];
            let term = Term::new(kind, gammas[k], sill, errors);
            let more = Imbalance::new(kind, gammas[k], sill, errors);
            let (difference, squares) = ((z[i] - z[j]).powi(2), [z[i] * z[i], z[j] * z[j]]);
            let here = |form: Quadratic| form.at(1.0, difference, squares);
            (determinant[k], value[k]) = (term.determinant, here(term.value));
            let ([gg, gv, vv], [gd, vd, dd]) = (term.information, more.information);
            for (way, form) in [term.by_gamma, term.by_variance, more.slope].into_iter().enumerate()
            {
                let bend = [[gg, gv, gd], [gv, vv, vd], [gd, vd, dd]][way];
                pulls[way][k] = here(form);
                (0..3).for_each(|other| bends[way][other][k] = bend[other]);
            }
            for (layer, rate) in (1..).zip(&mut rates) {
                (rate[1][k], rate[2][k]) = of.of_pair([i, j], layer);
            }
        }
        let (total, weight, p) = (&mut self.total, self.weight, slopes.len());
        if !determinant[..n].iter().all(|&determinant| determinant > 0.0) {
            total.value = f64::INFINITY;
            return;
        }
        vector::run(
            #[inline(always)]
            |math| {
                total.value +=
                    weight * (math.sum_of_logs(&determinant[..n]) + math.sum(&value[..n]));
                for (a, [g, v, d]) in rates.iter().enumerate() {
                    for (way, (pull, bend)) in pulls.iter().zip(&bends).enumerate() {
                        total.gradient[a] += weight * math.dot(&pull[..n], &rates[a][way][..n]);
                        for k in 0..n {
                            scaled[k] = bend[0][k] * g[k] + bend[1][k] * v[k] + bend[2][k] * d[k];
                        }
                        for (sum, other) in total.information[a * p..].iter_mut().zip(&rates[..=a])
                        {
                            *sum += weight * math.dot(&scaled[..n], &other[way][..n]);
                        }
                    }
                }
            },
        );
    }
}
