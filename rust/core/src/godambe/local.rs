//! The score shared out among the rows, so that sums over windows can measure its variance.
//!
//! A pair's score belongs to its first row. A long pair fits in no window, though, and its score
//! moves with all that happens at its other end. So the second row, with value b, takes the
//! regression of the score on b². That is next to nothing for a close pair, and the whole of the
//! b² term for a distant one, whose cross term is then nearly uncorrelated with anything near b.

use super::score::Score;
use crate::geometry::{GAP, Point, TIME, lag, squared_distance};
use crate::pairs::{Pairs, Run, Shifts};
use crate::pairwise::Quadratic;
use crate::{Result, parallel, vector};

/// This many tasks are in memory at once.
const WAVE: usize = 32;

/// The direction in which the windows move. Pairs no further apart than `whole` are not split.
#[derive(Debug, Clone, Copy)]
pub struct Along {
    pub time: bool,
    pub whole: f64,
}

impl Along {
    /// Whether the lag leads from a pair's second row to its first.
    fn is_backward(&self, [x, y, z, t]: Point, slack: f64) -> bool {
        let order = if self.time { [t, 0.0, 0.0] } else { [x, y, z] };
        order
            .into_iter()
            .find(|step| self.time || step.abs() > slack)
            .is_some_and(|step| step < 0.0)
    }

    fn splits(&self, lag: Point) -> bool {
        self.whole < if self.time { lag[TIME].abs() } else { squared_distance(lag).sqrt() }
    }
}

/// A pair's score as the first row's form and the second row's `moved` · (b² − `variance`).
#[derive(Clone, Copy)]
struct Split {
    kept: Quadratic,
    moved: f64,
    variance: f64,
}

impl Split {
    /// `covariance` is that of the two values, and `variance` that of the second.
    #[inline(always)]
    fn new(form: &Quadratic, splits: bool, covariance: f64, variance: f64) -> Split {
        let r = covariance / variance;
        let slope = form.difference * (1.0 - r) * (1.0 - r) + form.first * r * r + form.second;
        let moved = if splits { slope } else { 0.0 };
        let (constant, second) = (form.constant + moved * variance, form.second - moved);
        Split { kept: Quadratic { constant, second, ..*form }, moved, variance }
    }

    #[inline(always)]
    fn shares(&self, a: f64, b: f64) -> [f64; 2] {
        [self.kept.at(1.0, (a - b) * (a - b), [a * a, b * b]), self.moved * (b * b - self.variance)]
    }
}

impl Score<'_> {
    /// Each row's share of the score, as parameters × rows.
    pub fn by_row(&self, pairs: &Pairs, along: Along) -> Result<Vec<f64>> {
        match (pairs, self.data.errors) {
            (Pairs::Shifts(shifts), None) if !self.variances.differ() => {
                self.by_runs(shifts, along)
            }
            _ => self.pair_by_pair(pairs, along),
        }
    }

    fn pair_by_pair(&self, pairs: &Pairs, along: Along) -> Result<Vec<f64>> {
        let (sites, z, p) = (&self.data.sites, self.data.values, self.parameters());
        let (between, slack) =
            (|i, j| lag(&sites.point(i), &sites.point(j)), sites.bounds().distance_slack());
        let of_task = |task| {
            let (mut rows, weight) = (Vec::new(), pairs.weight(task));
            pairs.visit(task, |i, j| {
                rows.push(if along.is_backward(between(i, j), slack) { [j, i] } else { [i, j] });
            });
            let mut shares = Vec::with_capacity(p * rows.len());
            self.each_pair(&rows, |pair, gamma, forms| {
                let ([i, j], sill) = (rows[pair], self.variances.of_pair(rows[pair], 0).0);
                let variance = self.variances.of(j, 0) + self.data.error(j);
                let splits = along.splits(between(i, j));
                let split = |form| Split::new(form, splits, sill - gamma, variance);
                shares.extend(
                    forms.iter().map(|form| split(form).shares(z[i], z[j]).map(|x| weight * x)),
                );
            });
            Ok((rows, shares))
        };
        // A task of a lattice is long, so few of those are held at once.
        let wave = if matches!(pairs, Pairs::Shifts(_)) { WAVE / 8 } else { WAVE };
        let mut out = vec![0.0; p * z.len()];
        for start in (0..pairs.tasks()).step_by(wave) {
            for (rows, shares) in parallel::each(start..pairs.tasks().min(start + wave), of_task)? {
                for (&[i, j], shares) in rows.iter().zip(shares.chunks_exact(p)) {
                    for (k, [first, second]) in shares.iter().enumerate() {
                        out[k * z.len() + i] += first;
                        out[k * z.len() + j] += second;
                    }
                }
            }
        }
        Ok(out)
    }

    /// On a network or a grid a class has one form, and its pairs lie in runs of cells.
    fn by_runs(&self, shifts: &Shifts, along: Along) -> Result<Vec<f64>> {
        let (lattice, n, p) = (&shifts.lattice, self.data.values.len(), self.parameters());
        let (cells, slack) = (lattice.arrange(self.data.values), lattice.bounds.distance_slack());
        let mut tables = vec![vec![0.0; cells.len()]; p];
        for classes in &shifts.tasks {
            let weight = shifts.shifts(classes.start).1.weight;
            let (mut splits, sill) = (Vec::new(), self.at.variance);
            let lags = classes.clone().map(|class| shifts.lag(class));
            // Without error variances a form is the same from either end.
            self.each_lag(
                lags,
                |_| [0; 2],
                |k, gamma, forms| {
                    let long = along.splits(shifts.lag(classes.start + k));
                    splits.extend(
                        forms
                            .iter()
                            .map(|f| Split::new(&f.times(weight), long, sill - gamma, sill)),
                    );
                },
            );
            parallel::each(tables.iter_mut().enumerate(), |(k, table)| {
                for (class, split) in classes.clone().zip(splits[k..].iter().step_by(p)) {
                    let backward = along.is_backward(shifts.lag(class), slack);
                    add_class(shifts, class, backward, *split, &cells, table);
                }
                Ok(())
            })?;
        }
        let mut out = vec![0.0; p * n];
        for (table, out) in tables.into_iter().zip(out.chunks_exact_mut(n)) {
            let filled = lattice.rows.iter().zip(table).filter(|(row, _)| **row != GAP);
            filled.for_each(|(&row, share)| out[row as usize] = share);
        }
        Ok(out)
    }
}

/// Adds the shares of one class to a table by cell. A pair with a gap adds nothing.
fn add_class(
    shifts: &Shifts,
    class: usize,
    backward: bool,
    split: Split,
    cells: &[f64],
    table: &mut [f64],
) {
    vector::run(
        #[inline(always)]
        move |_| {
            shifts.runs(
                class,
                #[inline(always)]
                move |Run { from, to, len }| {
                    let (from, to) = if backward { (to, from) } else { (from, to) };
                    let (a, b) = (&cells[from..][..len], &cells[to..][..len]);
                    let sums = &mut table[from..][..len];
                    for i in 0..len {
                        let share = split.shares(a[i], b[i])[0];
                        sums[i] += if share.is_nan() { 0.0 } else { share };
                    }
                    if split.moved != 0.0 {
                        let sums = &mut table[to..][..len];
                        for i in 0..len {
                            let share = split.shares(a[i], b[i])[1];
                            sums[i] += if (a[i] - b[i]).is_nan() { 0.0 } else { share };
                        }
                    }
                },
            );
        },
    );
}
