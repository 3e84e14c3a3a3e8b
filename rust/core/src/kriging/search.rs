//! The cells of one variable that predict a target.
//!
//! They are the nearest in the model's metric. Inside a gap or beyond an edge those all lie to one
//! side, so a search may also *reach*. It then takes more of the nearest, and adds some of every
//! fourth cell, of every sixteenth and so on, which finds the other shores of a gap of any size at
//! a logarithmic cost. Shores much farther than the nearest are left alone: they would mostly move
//! the local mean, and real fields are seldom stationary enough for that to help.

use super::TASK;
use crate::geometry::{Bounds, KdTree, Neighbour, Point, Sites, lag, squared_length};
use crate::model::Evaluator;
use crate::neighbourhood::Embedding;
use crate::{Result, parallel};

/// Each level keeps one in this many of the cells of the level before.
const THINNING: usize = 4;
/// The cells that are taken from each thinned level.
const PER_LEVEL: usize = 12;
/// Cells surround a target if their mean direction is shorter than this. A half plane gives 0.64.
const LOPSIDED: f64 = 0.49;
/// A target that is not surrounded gets this many times the usual number of nearest cells.
const WIDENING: usize = 3;
/// Distances this close, relative to their size, are tied even if the coordinates are exact.
const TIED: f64 = 1e-9;

pub struct Search {
    embedding: Embedding,
    places: Vec<Point>,
    /// All the cells, and then the thinned levels.
    levels: Vec<KdTree>,
    /// The number of this variable's first cell.
    first: u32,
    pub(super) count: usize,
    /// Thinned cells may be this many times as far away as the last of the nearest.
    reach: Option<f64>,
    slack: f64,
}

impl Search {
    /// The sites must be in canonical order, which breaks ties and spreads the thinned levels.
    pub fn new(
        at: &Evaluator,
        sites: &Sites,
        first: usize,
        count: usize,
        reach: Option<f64>,
    ) -> Self {
        let embedding = Embedding::new(at, sites, count);
        let places: Vec<Point> = sites.points().map(|point| embedding.place(&point)).collect();
        let strides = (0..).map(|level| THINNING.pow(level));
        let levels = strides
            .take_while(|&stride| {
                stride == 1 || (reach.is_some() && places.len() >= stride * PER_LEVEL)
            })
            .map(|stride| KdTree::new(places.iter().copied().step_by(stride)))
            .collect();
        let bounds = Bounds::of(places.iter().copied());
        let slack = bounds.distance_slack() + bounds.time_slack();
        Search { embedding, places, levels, first: first as u32, count, reach, slack }
    }

    /// Lists the cells for a target among those that pass `accept`, the nearest first.
    pub fn find(
        &self,
        target: &Point,
        accept: impl Fn(u32) -> bool,
        found: &mut Vec<Neighbour>,
        cells: &mut Vec<u32>,
    ) {
        let query = self.embedding.place(target);
        let nearest = |count: usize, found: &mut Vec<Neighbour>| {
            self.nearest(&self.levels[0], &query, count, |index| accept(self.first + index), found);
        };
        nearest(self.count, found);
        let places = found.iter().map(|near| &self.places[near.index as usize]);
        let reach = self.reach.filter(|_| !surround(&query, places));
        if reach.is_some() {
            nearest(WIDENING * self.count, found);
        }
        cells.clear();
        cells.extend(found.iter().map(|near| self.first + near.index));
        let Some(reach) = reach else { return };
        let last = found.last().map_or(0.0, |near| near.squared.sqrt());
        let limit = (reach * (last + 2.0 * self.slack_at(last))).powi(2);
        for (tree, level) in self.levels[1..].iter().zip(1..) {
            let cell = |index: u32| self.first + index * THINNING.pow(level) as u32;
            let is_new = |index| accept(cell(index)) && !cells.contains(&cell(index));
            self.nearest(tree, &query, PER_LEVEL, is_new, found);
            cells.extend(
                found.iter().filter(|near| near.squared <= limit).map(|near| cell(near.index)),
            );
        }
    }

    /// For each target, how far these offsets from it go, as a share of the distance to the last
    /// of its nearest cells. That is zero if the search finds every cell anyway.
    pub fn spans(&self, targets: &Sites, offsets: &Sites) -> Result<Vec<f64>> {
        if self.count >= self.places.len() {
            return Ok(vec![0.0; targets.len()]);
        }
        let origin = self.embedding.place(&[0.0; 4]);
        let lags = offsets.points().map(|offset| lag(&origin, &self.embedding.place(&offset)));
        let longest = lags.map(squared_length).fold(0.0, f64::max);
        let parts = parallel::ranges(targets.len(), TASK, |part| {
            let mut found = Vec::new();
            let span = |target| {
                let query = self.embedding.place(&targets.point(target));
                self.nearest(&self.levels[0], &query, self.count, |_| true, &mut found);
                let last = found.last().map_or(0.0, |near| near.squared);
                (longest / last.max(f64::MIN_POSITIVE)).sqrt()
            };
            Ok(part.map(span).collect::<Vec<f64>>())
        })?;
        Ok(parts.concat())
    }

    /// The cells that any of these points would use, in increasing order.
    pub fn around(&self, points: &Sites) -> Vec<u32> {
        let (mut found, mut cells, mut all) = (Vec::new(), Vec::new(), Vec::new());
        for point in points.points() {
            self.find(&point, |_| true, &mut found, &mut cells);
            all.extend_from_slice(&cells);
        }
        all.sort_unstable();
        all.dedup();
        all
    }

    /// Distances that differ from this one by no more are tied with it.
    fn slack_at(&self, distance: f64) -> f64 {
        self.slack + TIED * distance
    }

    /// The `count` nearest. Among those that tie for the last places, the lowest indices win.
    fn nearest(
        &self,
        tree: &KdTree,
        query: &Point,
        count: usize,
        accept: impl Fn(u32) -> bool,
        found: &mut Vec<Neighbour>,
    ) {
        let slack = |distance| self.slack_at(distance);
        tree.nearest_with_ties(query, count, slack, accept, squared_length, found);
        found.truncate(count);
    }
}

/// Whether the directions from `query` to these places roughly cancel.
fn surround<'a>(query: &Point, places: impl ExactSizeIterator<Item = &'a Point>) -> bool {
    let (count, mut sum) = (places.len() as f64, [0.0; 4]);
    for place in places {
        let towards = lag(query, place);
        let scale = 1.0 / squared_length(towards).max(f64::MIN_POSITIVE).sqrt();
        (0..4).for_each(|axis| sum[axis] += scale * towards[axis]);
    }
    squared_length(sum) < (LOPSIDED * count).powi(2)
}
