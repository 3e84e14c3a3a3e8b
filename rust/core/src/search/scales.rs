//! The sizes of things in the data, which make a search independent of their units.

use crate::Observations;
use crate::minimise::{Axis, Scale};
use crate::model::{Model, Parameter, Role};
use crate::pairs::Sums;

/// A range is sought up to this many times the extent of the data, and down to `SHORTEST` of it.
const LONGEST: f64 = 1e3;
const SHORTEST: f64 = 1e-9;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scales {
    pub variance: f64,
    pub extent: f64,
    pub duration: f64,
    /// A short and a long distance between rows, and the same for time lags.
    pub distances: (f64, f64),
    pub times: (f64, f64),
}

impl Scales {
    pub fn of(data: &Observations) -> Self {
        let (bounds, n) = (data.sites.bounds(), data.values.len() as f64);
        let positive = |size: f64| if size > 0.0 { size } else { 1.0 };
        let (extent, duration) = (positive(bounds.extent()), positive(bounds.duration()));
        let along =
            n.powf(1.0 / (data.sites.dimension + usize::from(data.sites.time.is_some())) as f64);
        let variance = positive(typical_variance(data));
        Scales {
            variance,
            extent,
            duration,
            distances: (extent / along, extent),
            times: (duration / along, duration),
        }
    }

    /// Takes the short and the long lags from those that a criterion will see.
    pub fn seen_in(self, lags: &Sums) -> Self {
        let span = |column: &[f64]| {
            let weight = |i: usize| lags.count.get(i).copied().unwrap_or(1.0);
            let mut sizes: Vec<_> =
                (0..column.len()).map(|i| (column[i].abs(), weight(i))).collect();
            sizes.retain(|size| size.0 > 0.0);
            sizes.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            let mut left = 0.03 * sizes.iter().map(|size| size.1).sum::<f64>();
            let short = sizes.iter().find(|size| {
                left -= size.1;
                left <= 0.0
            });
            Some((short?.0, sizes.last()?.0))
        };
        let (distances, times) = (span(&lags.distance), span(&lags.time));
        Scales {
            distances: distances.unwrap_or(self.distances),
            times: times.unwrap_or(self.times),
            ..self
        }
    }

    /// A middling distance for each short time lag.
    pub(super) fn pace(&self) -> f64 {
        (self.distances.0 * self.distances.1).sqrt() / self.times.0
    }

    /// The axis of each free parameter. Where a domain is open, the search gets a limit of its own.
    pub fn axes(&self, model: &Model) -> Vec<Axis> {
        model.free.iter().map(|&k| self.axis(&model.parameters[k])).collect()
    }

    fn axis(&self, parameter: &Parameter) -> Axis {
        let &Parameter { role, lower, upper, .. } = parameter;
        let up_to = |limit: f64| if upper.is_finite() { upper } else { limit.max(1e3 * lower) };
        let positive = |low: f64, high: f64| {
            Axis::log(0.0, if lower > 0.0 { lower } else { low.min(1e-3 * upper) }, up_to(high))
        };
        let from_zero = |unit: f64| Axis::log(0.05 * unit, lower, up_to(1e15 * unit));
        match role {
            Role::Sill => from_zero(self.variance),
            Role::Nugget => Axis::linear(self.variance, lower, up_to(1e15 * self.variance)),
            Role::RelativeSill => from_zero(1.0),
            Role::FactorSill => from_zero(1e-5 * self.variance),
            Role::Interaction => Axis::log(0.05 / self.variance, lower, up_to(1e4 / self.variance)),
            Role::Slope => positive(1e-60 * self.variance, 1e60 * self.variance),
            Role::Range | Role::RoughRange | Role::Period => {
                positive(SHORTEST * self.extent, LONGEST * self.extent)
            }
            Role::TimeRange | Role::RoughTimeRange => {
                positive(SHORTEST * self.duration, LONGEST * self.duration)
            }
            Role::Speed => positive(1e-4 * self.distances.0 / self.duration, 1e6 * self.pace()),
            Role::Shape | Role::Ratio => positive(1e-4, 1e4),
            Role::Share => Axis::linear(0.5, lower, upper),
            Role::Bounded if lower > 0.0 => Axis::log(0.0, lower, upper),
            Role::Bounded => Axis::linear(0.5 * (upper - lower), lower, upper),
            Role::Tilt => Axis::linear((upper - lower) / 40.0, lower, upper),
            Role::Angle => Axis::linear(45.0, lower, upper),
            Role::Velocity => Axis::linear(0.5 * self.pace(), lower, upper),
            Role::Correlation => {
                let highest = (-1.0 / (LONGEST * self.extent)).exp().min(1.0 - f64::EPSILON);
                let lower = lower.max(1e-100_f64.min(0.5 * upper));
                Axis {
                    scale: Scale::Decay,
                    lower,
                    upper: if upper < 1.0 { upper } else { highest.max(lower) },
                }
            }
        }
    }
}

/// The mean square of the values, in which a row with a large error variance counts for little.
fn typical_variance(data: &Observations) -> f64 {
    let squares = || data.values.iter().map(|z| z * z);
    let plain = squares().sum::<f64>() / data.values.len() as f64;
    let Some(errors) = data.errors.filter(|_| plain > 0.0) else { return plain };
    (0..3).fold(plain, |variance, _| {
        let weights = || errors.iter().map(move |error| (variance / (variance + error)).powi(2));
        squares().zip(weights()).map(|(square, w)| square * w).sum::<f64>() / weights().sum::<f64>()
    })
}
