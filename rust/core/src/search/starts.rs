//! Starting values: a few for a simple model, and more where the criterion has several minima.

use super::Scales;
use crate::model::{Model, Role};

const FEW_STARTS: usize = 4;
const MOST_STARTS: usize = 40;

/// Starts that spread evenly over the plausible values. The caller's own, if any, comes first.
pub fn starts(model: &Model, scales: &Scales) -> Vec<Vec<f64>> {
    let sills =
        model.parameters.iter().filter(|p| matches!(p.role, Role::Sill | Role::Slope)).count();
    let count = how_many(model);
    let mut starts: Vec<Vec<f64>> = (0..count)
        .map(|start| {
            let mut values: Vec<f64> =
                model.parameters.iter().map(|p| p.held.unwrap_or(0.0)).collect();
            // Backwards, because a slope depends on the exponent after it.
            for (place, &k) in model.free.iter().enumerate().rev() {
                let (parameter, q) = (&model.parameters[k], latin(start, count, place));
                let value = match parameter.role {
                    Role::Sill => 0.8 * scales.variance / sills as f64,
                    Role::Slope => scales.variance / (0.5 * scales.distances.1).powf(values[k + 1]),
                    Role::Bounded if parameter.lower > 0.0 => {
                        parameter.lower * (parameter.upper / parameter.lower).powf(q)
                    }
                    Role::Share | Role::Bounded => {
                        parameter.lower + (parameter.upper - parameter.lower) * (0.05 + 0.7 * q)
                    }
                    role => plausible(role, scales, q),
                };
                values[k] = value.clamp(parameter.lower, parameter.upper);
            }
            model.free.iter().map(|&k| values[k]).collect()
        })
        .collect();
    let given = || model.free.iter().map(|&k| model.parameters[k].start);
    if given().any(|start| start.is_some()) {
        let own = given().zip(&starts[0]).map(|(start, &usual)| start.unwrap_or(usual)).collect();
        starts.insert(0, own);
    }
    starts
}

/// Whether a criterion for this model is apt to have several minima.
pub fn has_many_minima(model: &Model) -> bool {
    how_many(model) > FEW_STARTS
}

fn how_many(model: &Model) -> usize {
    let roles: Vec<Role> = model.free.iter().map(|&k| model.parameters[k].role).collect();
    let count = |wanted: &[Role]| roles.iter().filter(|role| wanted.contains(role)).count();
    let ranges = count(&[Role::Range, Role::RoughRange, Role::Period]);
    if count(&[Role::Sill, Role::Nugget, Role::RelativeSill]) == roles.len() {
        return 1;
    }
    let extra = 8 * count(&[Role::RoughRange, Role::RoughTimeRange])
        + 28 * count(&[Role::Period])
        + 6 * ranges.saturating_sub(1);
    (FEW_STARTS + extra + 5 * count(&[Role::Angle, Role::Velocity, Role::Speed])).min(MOST_STARTS)
}

/// A Latin hypercube without chance: each parameter takes each of `count` levels in (0, 1) once.
fn latin(start: usize, count: usize, parameter: usize) -> f64 {
    let turn =
        [2.0_f64, 3.0, 5.0, 7.0, 11.0, 13.0, 17.0, 19.0, 23.0, 29.0, 31.0][parameter % 11].sqrt();
    let place = |start: usize| (0.5 + start as f64 * turn).fract();
    ((0..count).filter(|&other| place(other) < place(start)).count() as f64 + 0.5) / count as f64
}

/// The value a share `q` of the way through what is plausible for a role.
fn plausible(role: Role, scales: &Scales, q: f64) -> f64 {
    let between = |low: f64, high: f64, q: f64| low * (high / low).powf(q);
    let ((near, far), (brief, long)) = (scales.distances, scales.times);
    match role {
        Role::Nugget => scales.variance * between(0.03, 0.6, q),
        Role::FactorSill => scales.variance * between(0.1, 0.5, q),
        Role::RelativeSill => between(0.1, 1.0, q),
        Role::Interaction => 1.0 / scales.variance,
        Role::Range => between(0.4 * near, far, q),
        Role::RoughRange => between(0.5 * near, 1.5 * far, q),
        Role::Period => between(0.2 * near, 0.5 * far, q),
        Role::TimeRange | Role::RoughTimeRange => between(0.5 * brief, long.max(3.0 * brief), q),
        Role::Correlation => (-1.0 / between(0.5 * near, 0.5 * far, q)).exp(),
        // Along a track, time and distance rise together, and either could pass for the other.
        Role::Speed => between(near / long.max(10.0 * brief), 2.0 * scales.pace(), q),
        Role::Shape => between(0.4, 1.3, q),
        // A ratio of 1 hides the azimuth, and velocity 0 is a kink, so no start lies on either.
        Role::Ratio => between(0.25, 0.8, q),
        Role::Velocity => {
            between(0.2 * near / brief, scales.pace(), (2.0 * q - 1.0).abs()).copysign(q - 0.5)
        }
        Role::Tilt => 0.0,
        Role::Angle => 180.0 * q - 90.0,
        Role::Sill | Role::Slope | Role::Share | Role::Bounded => q,
    }
}
