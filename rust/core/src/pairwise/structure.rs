//! Whether a fitted model has found more than it would in white noise.

use crate::geometry::lag;
use crate::model::{Evaluator, Form, Workspace};
use crate::pairs::{Pairs, Rule, spread};
use crate::{Observations, Result, parallel};

const MOST_TASKS: usize = 32;
/// Beyond about this many pairs, those of the chosen tasks are thinned.
const MOST_READ: f64 = 1e6;

/// Moran's statistic over the default pairs weighted by the model: about N(0, 1) for white noise.
///
/// The weight of a pair is how far its semivariance lies below the highest, or for an unbounded
/// model below the mean. A model that is flat scores zero.
pub fn structure_score(at: &Evaluator, data: &Observations) -> Result<f64> {
    let (sites, pairs) = (&data.sites, Pairs::find(&data.sites, data.values, &Rule::default())?);
    let spread_of = |row: usize| at.variance + data.error(row);
    let z = |row: usize| match data.errors {
        Some(_) if spread_of(row) > 0.0 => data.values[row] / spread_of(row).sqrt(),
        _ => data.values[row],
    };
    let share = (MOST_TASKS as f64 / pairs.tasks() as f64).min(1.0);
    let stride = (share * pairs.size() / MOST_READ) as usize + 1;
    let parts = parallel::each(spread(pairs.tasks(), MOST_TASKS), |task| {
        let (mut rows, mut skipped) = (Vec::new(), 0);
        pairs.visit(task, |i, j| {
            skipped += 1;
            if skipped == stride {
                rows.push((i, j));
                skipped = 0;
            }
        });
        let lags = rows.iter().map(|&(i, j)| lag(&sites.point(i), &sites.point(j)));
        let mut gamma = vec![0.0; rows.len()];
        Workspace::typical(at.model).fill(at, Form::Variogram, lags, &mut gamma);
        Ok(gamma
            .into_iter()
            .zip(rows)
            .map(|(gamma, (i, j))| (gamma, z(i) * z(j)))
            .collect::<Vec<_>>())
    })?;
    let terms = || parts.iter().flatten();
    let top = match at.variance > 0.0 && terms().all(|term| term.0 <= 1.3 * at.variance) {
        true => terms().map(|term| term.0).fold(0.0, f64::max).min(at.variance),
        false => terms().map(|term| term.0).sum::<f64>() / terms().count() as f64,
    };
    let (mut sum, mut squares) = (0.0, 0.0);
    terms().for_each(|(gamma, product)| {
        (sum, squares) = (sum + (top - gamma) * product, squares + (top - gamma).powi(2));
    });
    let variance = (0..sites.len()).map(|row| z(row).powi(2)).sum::<f64>() / sites.len() as f64;
    Ok(if squares > 1e-12 * top * top { sum / (variance * squares.sqrt()) } else { 0.0 })
}
