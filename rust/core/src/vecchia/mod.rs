//! Vecchia's (1988) likelihood: the product of each row's density given a few earlier rows.
//!
//! Let Σ = L Lᵀ be the covariance of a neighbourhood with its own row last, b the last row of L⁻¹,
//! u = L⁻¹ z, and e the last entry of u. The row adds e² − 2 ln b_last to minus twice the
//! log-likelihood. With aₖ = L⁻¹ (∂Σ/∂θₖ) b, whose last entry is αₖ, it adds
//!
//! - αₖ − 2 e (aₖ·u − αₖ e / 2) to the gradient, and
//! - 2 aₖ·aₗ − αₖ αₗ to the information.
//!
//! So a parameter costs a product and a triangular solve, not a factorisation (Guinness, 2021).
//! The trend is profiled out at the end, from the same sums for each pair of its columns.

mod sums;

use crate::linalg::lanes::SMALLEST_PIVOT;
use crate::minimise::{Criterion, Evaluation};
use crate::model::{Evaluator, Model};
use crate::neighbourhood::{Conditionals, Conditioning, Sequence};
use crate::vector::LANES;
use crate::{Observations, Result, parallel};
use sums::Sums;

/// Each task takes this many rows.
const TASK: usize = 512;
/// In a rough pass the first one in this many rows keep all their neighbours, since it is they that
/// tell a long range from a large sill. The others keep a third.
const COARSE: usize = 32;
/// A sketch takes about this many rows, evenly along the tour.
const SKETCH_ROWS: usize = 4000;

/// Which rows and neighbours a pass uses.
#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    Full,
    /// The full pass without derivatives.
    Value,
    /// It has nearly the same minimum at a fifth of the cost, and so serves the first steps.
    Rough,
    /// A sample of the rough pass's terms, which is enough to choose a start.
    Sketch,
}

/// The data in the order of their sequence, ready for any parameters.
pub struct Ordered {
    pub sequence: Sequence,
    /// By position: the columns of the trend, then the value.
    table: Vec<f64>,
    columns: usize,
    errors: Vec<f64>,
    contrasts: bool,
}

impl Ordered {
    /// Chooses `count` neighbours in the metric of `at`. `design` is n × q, by rows.
    ///
    /// With `contrasts` the likelihood is that of differences, and `design` must hold no constant.
    /// Rows at one place are ordered by `ties`, or else by their values.
    pub fn new(
        at: &Evaluator,
        data: &Observations,
        design: &[f64],
        count: usize,
        contrasts: bool,
        ties: Option<&[f64]>,
    ) -> Result<Self> {
        let sequence = Sequence::new(at, &data.sites, ties.unwrap_or(data.values), count)?;
        let terms = design.len() / sequence.len().max(1);
        let rows = || sequence.order.iter().map(|&row| row as usize);
        let entries = |row: usize| design[row * terms..][..terms].iter().chain([&data.values[row]]);
        let table = rows().flat_map(entries).copied().collect();
        let errors = data.errors.map_or(Vec::new(), |all| rows().map(|row| all[row]).collect());
        Ok(Ordered { sequence, table, columns: terms + 1, errors, contrasts })
    }

    /// Minus twice the log-likelihood, without its constant, at the best trend.
    pub fn criterion<'a>(&'a self, model: &'a Model, effort: Effort) -> impl Criterion + Sync + 'a {
        move |free: &[f64]| {
            let p = if effort == Effort::Value { 0 } else { free.len() };
            let start = || Sums::new(p, self.columns);
            let parts = self.pass(&model.at(free), effort, start, Sums::add, Sums::totals)?;
            let profiled = parts.and_then(|parts| sums::profile(parts, p, self.columns));
            Ok(profiled.unwrap_or_else(|| Evaluation::impossible(p)))
        }
    }

    /// The trend's columns and the values as independent errors of unit variance, by position.
    ///
    /// There are none if a neighbourhood is singular.
    pub fn whiten(&self, at: &Evaluator) -> Result<Option<Vec<f64>>> {
        let start = || (Sums::new(0, self.columns), Vec::new());
        let add = |(sums, out): &mut (Sums, Vec<f64>), data: &Ordered, batch: &Conditionals| {
            sums.solve(data, batch);
            (0..LANES).for_each(|lane| out.extend(sums.whitened().map(|column| column.0[lane])));
        };
        let parts = self.pass(at, Effort::Full, start, add, |(_, out)| out)?;
        let Some(parts) = parts else { return Ok(None) };
        let mut table = vec![0.0; self.table.len()];
        let rows = parts.iter().flat_map(|part| part.chunks(self.columns));
        for (out, row) in self.sequence.along_tour(&mut table, self.columns).into_iter().zip(rows) {
            out.copy_from_slice(row);
        }
        Ok(Some(table))
    }

    /// The sparse matrix that whitens any values: the rows and the weights of `count` + 1 entries
    /// for each line. Lines are in no stated order, and those that are left over are zeros.
    pub fn whitener(&self, at: &Evaluator) -> Result<Option<(Vec<u32>, Vec<f64>)>> {
        let (width, order) = (self.sequence.count + 1, &self.sequence.order);
        let add =
            |(rows, weights): &mut (Vec<u32>, Vec<f64>), _: &Ordered, batch: &Conditionals| {
                for lane in 0..LANES {
                    let end = rows.len() + width;
                    for (position, weight) in batch.whitening(lane) {
                        rows.push(order[position]);
                        weights.push(weight);
                    }
                    rows.resize(end, 0);
                    weights.resize(end, 0.0);
                }
            };
        let parts = self.pass(at, Effort::Full, Default::default, add, |part| part)?;
        let parts = parts.map(|parts| parts.into_iter().unzip::<_, _, Vec<_>, Vec<_>>());
        Ok(parts.map(|(rows, weights)| (rows.concat(), weights.concat())))
    }

    /// The smallest variance of a row given its neighbours.
    pub fn least_variance(&self, at: &Evaluator) -> Result<f64> {
        // An empty lane has a precision of exactly 1, whatever the units.
        let add = |most: &mut f64, _: &Ordered, batch: &Conditionals| {
            *most = batch.precision().0.into_iter().filter(|&x| x != 1.0).fold(*most, f64::max);
        };
        let parts = self.pass(at, Effort::Full, || 0.0, add, |most| most)?;
        Ok(parts.map_or(0.0, |parts| parts.into_iter().fold(0.0, f64::max).powi(-2)))
    }

    /// Folds the batches of each stretch of the tour, unless one is singular.
    fn pass<S, T: Send>(
        &self,
        at: &Evaluator,
        effort: Effort,
        start: impl Fn() -> S + Sync,
        add: impl Fn(&mut S, &Ordered, &Conditionals) + Sync,
        finish: impl Fn(S) -> T + Sync,
    ) -> Result<Option<Vec<T>>> {
        let Ordered { sequence, errors, contrasts, .. } = self;
        let of =
            Conditioning { at, sequence, errors, contrasts: *contrasts, floor: SMALLEST_PIVOT };
        let coarse = match effort {
            Effort::Full | Effort::Value => sequence.len(),
            _ => sequence.len() / COARSE,
        };
        let stride = match effort {
            Effort::Sketch => (sequence.len() / SKETCH_ROWS).max(1),
            _ => 1,
        };
        let task = |stretch: &[u32]| {
            let (mut batch, mut state) = (Conditionals::new(of, effort != Effort::Value), start());
            for positions in stretch.chunks(LANES).step_by(stride) {
                parallel::checkpoint()?;
                let share = if positions[0] as usize <= coarse { 1 } else { 3 };
                batch.solve(positions, sequence.count.div_ceil(share));
                if batch.is_singular() {
                    return Ok(None);
                }
                add(&mut state, self, &batch);
            }
            Ok(Some(finish(state)))
        };
        Ok(parallel::each(sequence.tour.chunks(TASK * stride), task)?.into_iter().collect())
    }
}
