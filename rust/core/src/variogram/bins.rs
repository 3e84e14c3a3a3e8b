//! Bins by distance, time lag and direction. Each is (lower, upper].

use super::Binning;
use super::sectors::{Sectors, along};
use crate::geometry::{Bounds, Point, TIME};
use crate::pairs::Rule;

/// Cell (window · senses + sense) · edges + slot, where slot 0 holds the distance zero.
///
/// Each direction has two senses. In a window of positive time lags, the first holds the pairs
/// whose later row lies ahead, and the second those where it lies behind. Otherwise the second is
/// empty. Distance zero has no direction, and lies in the first sense of all.
#[derive(Debug, Clone)]
pub struct Bins {
    pub(super) edges: Vec<f64>,
    windows: Vec<[f64; 2]>,
    pub(super) sectors: Sectors,
    pub(super) slack: f64,
    rule: Rule,
}

impl Bins {
    /// `edges` rise from zero. `windows` are rising, disjoint ranges of the absolute time lag.
    pub fn new(edges: &[f64], windows: &[[f64; 2]], sectors: Sectors, bounds: &Bounds) -> Self {
        let rule = Rule {
            max_distance: edges.last().copied(),
            max_time: windows.last().map(|window| window[1]),
            ..Rule::default()
        };
        let slack = bounds.distance_slack();
        let edges = edges.iter().map(|edge| edge + slack).collect();
        let windows =
            windows.iter().map(|ends| ends.map(|end| end + bounds.time_slack())).collect();
        Bins { edges, windows, sectors, slack, rule }
    }

    fn senses(&self) -> usize {
        (2 * self.sectors.axes.len()).max(1)
    }

    /// The window of a time lag, and whether that window tells earlier from later.
    #[inline(always)]
    fn window(&self, lag: f64) -> Option<(usize, bool)> {
        if self.windows.is_empty() {
            return Some((0, false));
        }
        let place = self.windows.partition_point(|window| window[1] < lag);
        let &[lower, _] = self.windows.get(place)?;
        (lower < lag).then_some((place, lower >= 0.0))
    }
}

impl Binning for Bins {
    fn cells(&self) -> usize {
        self.windows.len().max(1) * self.senses() * self.edges.len()
    }

    fn rule(&self) -> Rule {
        self.rule
    }

    #[inline(always)]
    fn each(&self, lag: Point, distance: f64, mut visit: impl FnMut(usize)) {
        let slot = self.edges.partition_point(|&edge| edge < distance);
        let Some((window, signed)) = self.window(lag[TIME].abs()) else { return };
        let cell = |sense: usize| (window * self.senses() + sense) * self.edges.len() + slot;
        if slot == self.edges.len() {
            return;
        }
        if slot == 0 || self.sectors.axes.is_empty() {
            return visit(cell(0));
        }
        let in_space = [lag[0], lag[1], lag[2]];
        let least = self.sectors.width(self.slack).least(in_space);
        for (direction, axis) in self.sectors.axes.iter().enumerate() {
            let along = along(axis, in_space);
            if along.abs() >= least {
                visit(cell(2 * direction + usize::from(signed && along * lag[TIME] < 0.0)));
            }
        }
    }

    fn in_space_alone(&self) -> Option<&Bins> {
        self.windows.is_empty().then_some(self)
    }

    fn is_directional(&self) -> bool {
        !self.sectors.axes.is_empty()
    }
}
