//! Sets the minimiser to work on a model: axes and starts from the data, and the best of the ends.

mod scales;
mod starts;

pub use scales::Scales;
pub use starts::{has_many_minima, starts};

use crate::minimise::{Axis, Criterion, Evaluation, Minimum, minimise};
use crate::{Result, parallel};

/// How many different minima of a rough criterion are followed up on the real one.
const FINALISTS: usize = 3;

/// The minimum from each start, the best first.
pub fn from_each(
    criterion: &(impl Criterion + Sync),
    axes: &[Axis],
    starts: &[Vec<f64>],
    tolerance: f64,
) -> Result<Vec<Minimum>> {
    let mut found = parallel::each(starts, |start| minimise(criterion, axes, start, tolerance))?;
    found.sort_by(|a, b| a.at.value.total_cmp(&b.at.value));
    Ok(found)
}

/// The parameters of the few best minima that differ, among those within `margin` of the best.
///
/// Minima whose values are within `resolution` count as one.
pub fn finalists(sorted: Vec<Minimum>, resolution: f64, margin: f64) -> Vec<Vec<f64>> {
    let mut distinct = sorted;
    distinct.dedup_by(|later, kept| later.at.value <= kept.at.value + resolution);
    let worst = distinct.first().map_or(0.0, |best| best.at.value + margin);
    let close = distinct.into_iter().take(FINALISTS).take_while(|found| found.at.value <= worst);
    close.map(|found| found.parameters).collect()
}

/// The best minimum from these starts, tried in turn. A later one must be clearly better to win.
pub fn best_of(
    criterion: &impl Criterion,
    axes: &[Axis],
    starts: &[Vec<f64>],
    tolerance: f64,
) -> Result<Minimum> {
    let (at, parameters) =
        (Evaluation::impossible(axes.len()), axes.iter().map(|a| a.lower).collect());
    let (mut best, mut evaluations) =
        (Minimum { parameters, at, converged: false, evaluations: 0 }, 0);
    for start in starts {
        let found = minimise(criterion, axes, start, tolerance)?;
        evaluations += found.evaluations;
        if found.at.value < best.at.value - 10.0 * tolerance {
            best = found;
        }
    }
    Ok(Minimum { evaluations, ..best })
}
