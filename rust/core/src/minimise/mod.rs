//! Bounded Fisher scoring. It knows no model.
//!
//! Each step minimises the quadratic given by the gradient and the expected information, inside
//! the bounds and a trust region. Scoring alone converges slowly when the model is wrong, because
//! the expected curvature then differs from the real one, so the latest short steps correct it.

mod axis;
mod step;

pub use axis::{Axis, Scale};

use crate::linalg::{dot, times};
use crate::{Result, parallel};

const MOST_EVALUATIONS: usize = 300;
/// The first and the largest half-width of the trust region, along the axes.
const FIRST_RADIUS: f64 = 1.0;
const LARGEST_RADIUS: f64 = 4.0;
/// Only steps shorter than this say something about the curvature here.
const SHORT_STEP: f64 = 0.3;

/// A criterion at one point, with derivatives by the free parameters.
#[derive(Debug, Clone, PartialEq)]
pub struct Evaluation {
    /// Infinite where the parameters are impossible.
    pub value: f64,
    pub gradient: Vec<f64>,
    /// The expected second derivatives of the value, p × p by rows.
    pub information: Vec<f64>,
}

impl Evaluation {
    pub fn zero(parameters: usize) -> Self {
        let (gradient, information) = (vec![0.0; parameters], vec![0.0; parameters * parameters]);
        Evaluation { value: 0.0, gradient, information }
    }

    pub fn impossible(parameters: usize) -> Self {
        Evaluation { value: f64::INFINITY, ..Self::zero(parameters) }
    }

    /// The sum of independent parts, in their order.
    pub fn total(parameters: usize, parts: impl IntoIterator<Item = Evaluation>) -> Self {
        let mut total = Self::zero(parameters);
        for part in parts {
            total.value += part.value;
            total.gradient.iter_mut().zip(part.gradient).for_each(|(a, b)| *a += b);
            total.information.iter_mut().zip(part.information).for_each(|(a, b)| *a += b);
        }
        total
    }

    pub fn is_finite(&self) -> bool {
        self.value.is_finite()
            && self.gradient.iter().chain(&self.information).all(|x| x.is_finite())
    }
}

/// What every fitting method supplies: parameters → value, gradient and information, in one pass.
pub trait Criterion {
    fn evaluate(&self, parameters: &[f64]) -> Result<Evaluation>;
}

impl<F: Fn(&[f64]) -> Result<Evaluation>> Criterion for F {
    fn evaluate(&self, parameters: &[f64]) -> Result<Evaluation> {
        self(parameters)
    }
}

/// Where a search ended. The value is infinite if the start was impossible.
#[derive(Debug, Clone)]
pub struct Minimum {
    pub parameters: Vec<f64>,
    pub at: Evaluation,
    pub converged: bool,
    pub evaluations: usize,
}

/// A point of the search, with its derivatives along the axes.
struct Iterate {
    position: Vec<f64>,
    gradient: Vec<f64>,
    information: Vec<f64>,
    parameters: Vec<f64>,
    at: Evaluation,
}

impl Iterate {
    fn new(criterion: &impl Criterion, axes: &[Axis], position: Vec<f64>) -> Result<Self> {
        parallel::checkpoint()?;
        let p = axes.len();
        let parameters: Vec<f64> = (0..p).map(|k| axes[k].parameter(position[k])).collect();
        let at = criterion.evaluate(&parameters)?;
        let at = if at.is_finite() { at } else { Evaluation::impossible(p) };
        let rate: Vec<f64> = (0..p).map(|k| axes[k].rate(parameters[k])).collect();
        let gradient = (0..p).map(|k| at.gradient[k] * rate[k]).collect();
        let information =
            (0..p * p).map(|k| at.information[k] * rate[k / p] * rate[k % p]).collect();
        Ok(Iterate { position, gradient, information, parameters, at })
    }

    /// The best position within `radius` by this curvature, the step there, and the gain expected.
    fn propose(&self, axes: &[Axis], curvature: &[f64], radius: f64) -> (Vec<f64>, Vec<f64>, f64) {
        let ends: Vec<(f64, f64)> = axes.iter().map(Axis::ends).collect();
        let room = ends.iter().zip(&self.position).map(|((low, high), x)| (low - x, high - x));
        let room: Vec<_> = room.map(|(down, up)| (down.max(-radius), up.min(radius))).collect();
        let step = step::within_box(&self.gradient, curvature, &room);
        let gain = -dot(&self.gradient, &step) - 0.5 * dot(&step, &times(curvature, &step));
        let position = (0..step.len()).map(|k| match (ends[k], self.position[k]) {
            ((low, _), x) if step[k] <= low - x => low,
            ((_, high), x) if step[k] >= high - x => high,
            (_, x) => x + step[k],
        });
        (position.collect(), step, gain)
    }
}

/// Minimises from `start`, until a further step is expected to gain less than `tolerance`.
///
/// For a likelihood, a tolerance t leaves the estimates about √t standard errors from the optimum.
pub fn minimise(
    criterion: &impl Criterion,
    axes: &[Axis],
    start: &[f64],
    tolerance: f64,
) -> Result<Minimum> {
    let position = axes.iter().zip(start).map(|(axis, &x)| axis.position(x)).collect();
    let mut here = Iterate::new(criterion, axes, position)?;
    let mut secants = step::Secants::default();
    let (mut radius, mut evaluations, mut converged) = (FIRST_RADIUS, 1, false);
    while here.at.value.is_finite() && evaluations < MOST_EVALUATIONS {
        let curvature = secants.correct(&here.information);
        let (position, step, expected) = here.propose(axes, &curvature, radius);
        let length = step.iter().fold(0.0, |most, x| x.abs().max(most));
        if expected <= tolerance {
            // If only the trust region is in the way, this is a kink or the limit of rounding.
            let unhindered = here.propose(axes, &curvature, FIRST_RADIUS).2;
            converged = unhindered <= 1e9 * tolerance;
            break;
        }
        let next = Iterate::new(criterion, axes, position)?;
        evaluations += 1;
        if !next.at.value.is_finite() {
            radius = 0.7 * length;
            continue;
        }
        let mut gain = here.at.value - next.at.value;
        if gain.abs().max(expected) < 1e-12 * here.at.value.abs() {
            // Rounding hides so small a change in the value, but not in the gradients.
            gain = -0.5 * (dot(&here.gradient, &step) + dot(&next.gradient, &step));
        }
        if gain < 0.2 * expected {
            radius = 0.4 * length;
        } else if gain > 0.6 * expected {
            radius = radius.max(2.0 * length).min(LARGEST_RADIUS);
        }
        if length < SHORT_STEP {
            let change = next.gradient.iter().zip(&here.gradient).map(|(a, b)| a - b);
            secants.remember(step, change.collect());
        } else if gain > 0.0 {
            secants = step::Secants::default();
        }
        if gain > 0.0 {
            here = next;
        }
    }
    Ok(Minimum { parameters: here.parameters, at: here.at, converged, evaluations })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rosenbrock's valley as least squares, with the Gauss-Newton matrix as its information.
    fn valley(x: &[f64]) -> Result<Evaluation> {
        let (a, b) = (10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]);
        let slope = -20.0 * x[0];
        Ok(Evaluation {
            value: 0.5 * (a * a + b * b),
            gradient: vec![a * slope - b, 10.0 * a],
            information: vec![slope * slope + 1.0, 10.0 * slope, 10.0 * slope, 100.0],
        })
    }

    #[test]
    fn follows_a_curved_valley() {
        let axes = [Axis::linear(1.0, -5.0, 5.0); 2];
        let found = minimise(&valley, &axes, &[-1.2, 1.0], 1e-20).unwrap();
        assert!(found.converged && found.parameters.iter().all(|x| (x - 1.0).abs() < 1e-8));
    }

    #[test]
    fn ends_exactly_on_a_bound() {
        let axes = [Axis::log(0.1, 0.0, 0.3), Axis::linear(1.0, -5.0, 5.0)];
        let found = minimise(&valley, &axes, &[0.01, 1.0], 1e-20).unwrap();
        assert_eq!(found.parameters[0], 0.3);
        assert!(found.converged && (found.parameters[1] - 0.09).abs() < 1e-9);
    }
}
