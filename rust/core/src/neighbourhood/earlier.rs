//! Rows in max-min order, each with its nearest earlier rows.

use super::{Embedding, maxmin_order};
use crate::geometry::{Bounds, KdTree, Point, Sites, squared_length};
use crate::model::Evaluator;
use crate::{Result, parallel};

/// Each task finds the neighbours of this many rows.
const TASK: usize = 1024;

/// A *position* is a place in the order, and a *row* is a place among the caller's sites.
#[derive(Debug, Clone)]
pub struct Sequence {
    /// The row at each position.
    pub order: Vec<u32>,
    /// The place and time at each position.
    pub points: Vec<Point>,
    /// The most neighbours that a position has.
    pub count: usize,
    neighbours: Vec<u32>,
}

impl Sequence {
    /// Orders the sites in the model's metric. `tie_break` sorts repeats, and may be empty.
    pub fn new(at: &Evaluator, sites: &Sites, tie_break: &[f64], count: usize) -> Result<Self> {
        let count = count.min(sites.len().saturating_sub(1));
        let embedding = Embedding::new(at, sites, count);
        let places: Vec<Point> = sites.points().map(|point| embedding.place(&point)).collect();
        let order = maxmin_order(&places, tie_break)?;
        let places: Vec<Point> = order.iter().map(|&row| places[row as usize]).collect();
        let neighbours = earlier_neighbours(&places, count)?;
        let points = order.iter().map(|&row| sites.point(row as usize)).collect();
        Ok(Sequence { order, points, count, neighbours })
    }

    pub fn len(&self) -> usize {
        self.order.len()
    }

    pub fn is_empty(&self) -> bool {
        self.order.is_empty()
    }

    /// The positions of the nearest earlier rows, the nearest first.
    #[inline(always)]
    pub fn neighbours(&self, position: usize) -> &[u32] {
        &self.neighbours[position * self.count..][..self.count.min(position)]
    }
}

/// `count` slots for each point. The search is in a tree of at most twice the earlier points.
fn earlier_neighbours(places: &[Point], count: usize) -> Result<Vec<u32>> {
    let mut neighbours = vec![0; places.len() * count];
    let diagonal = squared_length(Bounds::of(places.iter().copied()).sides());
    let unit = 0.713_904_628 / diagonal.max(f64::MIN_POSITIVE);
    // With 16 bits of the distance, a grid's ties stay ties in any units, and the earlier row wins.
    let measure = |lag| f64::from_bits((unit * squared_length(lag)).to_bits() & !0 << 36);
    let mut end = places.len();
    while end > 1 && count > 0 {
        let (tree, start) = (KdTree::new(places[..end].iter().copied()), end / 2);
        let tasks = neighbours[start * count..end * count].chunks_mut(TASK * count);
        parallel::each(tasks.zip((start..).step_by(TASK)), |(slots, first)| {
            let mut found = Vec::with_capacity(count);
            for (slots, position) in slots.chunks_mut(count).zip(first..) {
                let query = &places[position];
                tree.nearest_among(query, count, position as u32, |_| true, measure, &mut found);
                slots.iter_mut().zip(&found).for_each(|(slot, near)| *slot = near.index);
            }
            Ok(())
        })?;
        end = start;
    }
    Ok(neighbours)
}
