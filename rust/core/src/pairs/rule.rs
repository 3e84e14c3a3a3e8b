//! The limits that select pairs.

use super::metric::Metric;
use crate::geometry::{Bounds, Point, TIME, squared_distance};

/// Which default pairs apply, where there is no limit.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub enum Choice {
    /// The ladder in the plain metric, until a first fit shows a better one.
    #[default]
    Open,
    /// The ladder in this metric.
    Settled(Metric),
    /// Those of the first release.
    Released,
}

/// Limits are inclusive. With none, the default pairs apply.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Rule {
    pub max_distance: Option<f64>,
    pub max_time: Option<f64>,
    pub neighbors: Option<usize>,
    /// A matrix, by rows, that takes lags to the space in which distance is measured.
    pub stretch: Option<[[f64; 3]; 3]>,
    pub choice: Choice,
}

impl Rule {
    pub const ALL: Rule = Rule {
        max_distance: Some(f64::INFINITY),
        max_time: None,
        neighbors: None,
        stretch: None,
        choice: Choice::Open,
    };

    pub fn is_default(&self) -> bool {
        self.max_distance.is_none() && self.max_time.is_none() && self.neighbors.is_none()
    }

    /// The metric of the default pairs, which applies after any `stretch`.
    pub fn metric(&self) -> Metric {
        if let Choice::Settled(metric) = self.choice { metric } else { Metric::PLAIN }
    }

    pub(super) fn takes_all(&self) -> bool {
        let open = |limit: Option<f64>| limit.is_none_or(f64::is_infinite);
        !self.is_default()
            && open(self.max_distance)
            && open(self.max_time)
            && self.neighbors.is_none()
    }

    /// A point or a lag in the space in which distance is measured.
    pub(super) fn stretched(&self, point: Point) -> Point {
        let Some(rows) = self.stretch else { return point };
        let [x, y, z] = rows.map(|row| row[0] * point[0] + row[1] * point[1] + row[2] * point[2]);
        [x, y, z, point[TIME]]
    }

    /// The limits for points within `bounds`, widened by what rounding can do.
    pub(super) fn reach(&self, bounds: &Bounds) -> Reach {
        let gain =
            self.stretch.map_or(1.0, |rows| rows.as_flattened().iter().map(|x| x.abs()).sum());
        let slack = gain * bounds.distance_slack();
        let distance = self.max_distance.unwrap_or(f64::INFINITY) + slack;
        let time = self.max_time.unwrap_or(f64::INFINITY) + bounds.time_slack();
        Reach { squared: (distance * distance).min(f64::MAX), time, slack }
    }
}

/// A cylinder in space and time.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reach {
    pub squared: f64,
    pub time: f64,
    /// Distances that differ by less are equal.
    pub slack: f64,
}

impl Reach {
    /// The squared distance of a lag inside the cylinder, and infinity outside.
    #[inline(always)]
    pub fn measure(&self, lag: Point) -> f64 {
        let squared = squared_distance(lag);
        if squared <= self.squared && lag[TIME].abs() <= self.time {
            squared
        } else {
            f64::INFINITY
        }
    }

    /// Rescales time so that a tree splits it as finely as the cylinder needs, given its `radius`.
    pub fn balance(&mut self, points: &mut [Point], radius: f64) {
        let duration = Bounds::of(points.iter().copied()).duration();
        let scale = match self.time < duration {
            true => radius.max(1e-100) / self.time.max(1e-9 * duration),
            false => 0.0,
        };
        // A power of two, so that no lag is rounded anew.
        let scale = scale.log2().round().exp2();
        points.iter_mut().for_each(|point| point[TIME] *= scale);
        self.time = if scale > 0.0 { self.time * scale } else { f64::INFINITY };
    }
}
