//! What is summed in each cell.

use super::Binning;
use crate::geometry::{Point, TIME, squared_distance};
use crate::pairs::{Run, Shifts};
use crate::vector;

/// The variables, each with a value or NaN for every row.
pub struct Values<'a> {
    pub columns: Vec<&'a [f64]>,
    /// For each variable, its typical variance and the error variance of each row.
    pub errors: Option<Vec<(f64, &'a [f64])>>,
    /// Whether to sum √|Δz|, as Cressie and Hawkins do, in place of Δz².
    pub robust: bool,
}

impl Values<'_> {
    pub fn variables(&self) -> usize {
        self.columns.len()
    }

    /// The root of a pair's weight, and what the errors add to its expected Δz².
    #[inline(always)]
    fn noise(&self, variable: usize, i: usize, j: usize) -> (f64, f64) {
        let Some(errors) = &self.errors else { return (1.0, 0.0) };
        let (variance, errors) = errors[variable];
        let both = errors[i] + errors[j];
        (variance / (variance + 0.5 * both), both)
    }
}

/// A row of sums for each cell.
///
/// A row starts with the number of pairs, Σ distance and Σ |time lag|. Then each two variables
/// a ≤ b have Σ w, Σ w · distance and Σ w Δa Δb over the pairs that have both, where w is 1 without
/// error variances. With directions, the row ends with the 3 × 3 matrix Σ e e′ of unit lags e.
#[derive(Debug, Clone, PartialEq)]
pub struct Table {
    pub numbers: Vec<f64>,
    pub width: usize,
    directional: bool,
}

impl Table {
    pub(super) fn new(cells: usize, variables: usize, directional: bool) -> Self {
        let width = 3 + 3 * variables * (variables + 1) / 2 + 9 * usize::from(directional);
        Table { numbers: vec![0.0; cells * width], width, directional }
    }

    pub(super) fn plus(mut self, other: &Table) -> Table {
        self.numbers.iter_mut().zip(&other.numbers).for_each(|(a, b)| *a += b);
        self
    }

    /// Adds `count` pairs at one lag, and returns the sums for the variables.
    #[inline(always)]
    fn add_lag(&mut self, cell: usize, lag: Point, distance: f64, count: f64) -> &mut [[f64; 3]] {
        let row = &mut self.numbers[cell * self.width..][..self.width];
        let (row, moments) = row.split_at_mut(self.width - 9 * usize::from(self.directional));
        if self.directional && distance > 0.0 {
            let scale = count / (distance * distance);
            for (k, moment) in moments[..9].iter_mut().enumerate() {
                *moment += scale * lag[k / 3] * lag[k % 3];
            }
        }
        row[0] += count;
        row[1] += count * distance;
        row[2] += count * lag[TIME].abs();
        row[3..].as_chunks_mut().0
    }

    #[inline(always)]
    pub(super) fn add_pair(
        &mut self,
        cell: usize,
        lag: Point,
        distance: f64,
        values: &Values,
        i: usize,
        j: usize,
    ) {
        let mut sums = self.add_lag(cell, lag, distance, 1.0).iter_mut();
        for (a, first) in values.columns.iter().enumerate() {
            let (change, (root, noise)) = (first[i] - first[j], values.noise(a, i, j));
            for (b, sums) in (a..values.variables()).zip(&mut sums) {
                let term = match values.robust {
                    true => change.abs().sqrt(),
                    false if a == b => change * change - noise,
                    false => change * (values.columns[b][i] - values.columns[b][j]),
                };
                if !term.is_nan() {
                    let weight = root * values.noise(b, i, j).0;
                    *sums =
                        [sums[0] + weight, sums[1] + weight * distance, sums[2] + weight * term];
                }
            }
        }
    }

    /// Adds every pair with one lag of a lattice. `columns` are by cell, and so is `present`,
    /// which is NaN in the gaps if there are any.
    pub(super) fn add_class(
        &mut self,
        bins: &impl Binning,
        shifts: &Shifts,
        class: usize,
        columns: &[Vec<f64>],
        present: Option<&Vec<f64>>,
        values: &Values,
    ) {
        let (lag, mut cells) = (shifts.lag(class), Vec::new());
        let distance = squared_distance(lag).sqrt();
        bins.each(lag, distance, |cell| cells.push(cell));
        if cells.is_empty() {
            return;
        }
        let class = Class { shifts, class };
        let count = present.map_or_else(|| class.size(), |rows| class.sum(rows, |_| 1.0));
        let found = match columns {
            [z] if values.robust => vec![(count, class.sum(z, |change| change.abs().sqrt()))],
            [z] => vec![(count, class.sum(z, |change| change * change))],
            _ => class.products(columns),
        };
        for cell in cells {
            for (sums, &(n, sum)) in self.add_lag(cell, lag, distance, count).iter_mut().zip(&found)
            {
                *sums = [sums[0] + n, sums[1] + n * distance, sums[2] + sum];
            }
        }
    }
}

/// The pairs of a lattice that share one lag.
struct Class<'a> {
    shifts: &'a Shifts,
    class: usize,
}

impl Class<'_> {
    fn size(&self) -> f64 {
        let (site, time) = self.shifts.shifts(self.class);
        let times: usize = time.runs.iter().map(|run| run.len).sum();
        (site.extent.iter().product::<usize>() * times) as f64
    }

    /// Σ term(Δz) over the pairs with both values.
    fn sum(&self, z: &[f64], term: impl Fn(f64) -> f64) -> f64 {
        vector::run(
            #[inline(always)]
            |math| {
                let mut total = 0.0;
                self.shifts.runs(
                    self.class,
                    #[inline(always)]
                    |Run { from, to, len }| {
                        total += math.fold(
                            &z[from..from + len],
                            &z[to..to + len],
                            #[inline(always)]
                            |sum, a, b| sum + if (a - b).is_nan() { 0.0 } else { term(a - b) },
                        );
                    },
                );
                total
            },
        )
    }

    /// For each two variables a ≤ b, the number of pairs that have both, and Σ Δa Δb.
    fn products(&self, columns: &[Vec<f64>]) -> Vec<(f64, f64)> {
        let changes = |z: &Vec<f64>| {
            let mut found = Vec::with_capacity(self.size() as usize);
            self.shifts.runs(self.class, |Run { from, to, len }| {
                found.extend(z[from..from + len].iter().zip(&z[to..]).map(|(a, b)| a - b));
            });
            found
        };
        let (changes, mut found) = (columns.iter().map(changes).collect::<Vec<_>>(), Vec::new());
        let unless_nan = |x: f64, term: f64| if x.is_nan() { 0.0 } else { term };
        vector::run(
            #[inline(always)]
            |math| {
                for (a, first) in changes.iter().enumerate() {
                    for second in &changes[a..] {
                        found.push((
                            math.fold(first, second, |n, a, b| n + unless_nan(a * b, 1.0)),
                            math.fold(first, second, |sum, a, b| sum + unless_nan(a * b, a * b)),
                        ));
                    }
                }
            },
        );
        found
    }
}
