//! Directions, each with the lags that lie within some angle of it or of its opposite.

use crate::geometry::{Bounds, squared_distance};

/// A lag on the side of a sector lies in it, whatever rounding does to its cosine.
const COSINE_SLACK: f64 = 1e-12;

#[derive(Debug, Clone, Default)]
pub struct Sectors {
    /// Unit vectors. With none, direction does not matter.
    pub axes: Vec<[f64; 3]>,
    /// Of the widest angle.
    pub cosine: f64,
    /// Whether a lag is judged by its horizontal part alone.
    pub horizontal: bool,
}

impl Sectors {
    /// A lag no longer than `slack` has no direction.
    #[inline(always)]
    pub(super) fn width(&self, slack: f64) -> Width {
        Width { cosine: self.cosine - COSINE_SLACK, horizontal: self.horizontal, slack }
    }

    /// A test that the axis of every sector passes which holds a lag of this box.
    pub(super) fn may_hold(&self, lags: &Bounds, slack: f64) -> impl Fn(&[f64; 3]) -> bool + use<> {
        let judged = |[x, y, z, _]: [f64; 4]| [x, y, if self.horizontal { 0.0 } else { z }, 0.0];
        let centre = judged(std::array::from_fn(|k| 0.5 * (lags.low[k] + lags.high[k])));
        let radius = 0.5 * squared_distance(judged(lags.sides())).sqrt() + slack;
        // The ball around the box widens each sector by the angle at which it is seen.
        let squared = squared_distance(centre);
        let cosine = (self.cosine - 1e-6 - slack / (squared.sqrt() - radius)).max(0.0);
        let least =
            cosine * (squared - radius * radius).sqrt() - (1.0 - cosine * cosine).sqrt() * radius;
        let all_around = squared <= 1.01 * radius * radius;
        move |axis| all_around || along(axis, [centre[0], centre[1], centre[2]]).abs() >= least
    }
}

/// What the sectors share. A loop holds its own copy, or the compiler would not vectorise it.
#[derive(Clone, Copy)]
pub(super) struct Width {
    cosine: f64,
    horizontal: bool,
    slack: f64,
}

impl Width {
    /// A lag lies in a sector if its part [`along`] the axis is at least this long.
    #[inline(always)]
    pub fn least(self, [x, y, z]: [f64; 3]) -> f64 {
        self.least_at((x * x + y * y + if self.horizontal { 0.0 } else { z * z }).sqrt())
    }

    /// The same from the length of the part of the lag that is judged.
    #[inline(always)]
    pub fn least_at(self, length: f64) -> f64 {
        if length > self.slack { self.cosine * length - self.slack } else { f64::INFINITY }
    }
}

#[inline(always)]
pub(super) fn along(axis: &[f64; 3], [x, y, z]: [f64; 3]) -> f64 {
    axis[0] * x + axis[1] * y + axis[2] * z
}
