//! Every pair within a distance and a time. They are found when visited, so they need no memory.

use super::rule::{Reach, Rule};
use super::sizes::{MOST_PAIRS, TASK, check_count};
use crate::geometry::{Bounds, KdTree, Point, lag};
use crate::{Result, random};

/// How many pairs are drawn to judge the share that lies within the limits.
const SAMPLE: usize = 200_000;

pub struct Within {
    tree: KdTree,
    reach: Reach,
    rows_in_task: usize,
    /// An estimate of the number of pairs.
    pub(super) size: f64,
}

impl Within {
    pub(super) fn new(points: &[Point], rule: &Rule) -> Result<Self> {
        let mut reach = rule.reach(&Bounds::of(points.iter().copied()));
        let mut points: Vec<Point> = points.iter().map(|&point| rule.stretched(point)).collect();
        let size = estimate(&points, &reach);
        check_count(size, MOST_PAIRS)?;
        let extent = Bounds::of(points.iter().copied()).extent();
        reach.balance(&mut points, reach.squared.sqrt().min(extent));
        let rows_in_task = ((TASK * points.len()) as f64 / size).clamp(1.0, TASK as f64) as usize;
        Ok(Within { tree: KdTree::new(points), reach, rows_in_task: rows_in_task.max(1), size })
    }

    pub(super) fn tasks(&self) -> usize {
        self.tree.entries().len().div_ceil(self.rows_in_task)
    }

    #[inline]
    pub(super) fn visit(&self, task: usize, mut visit: impl FnMut(usize, usize)) {
        let entries = self.tree.entries().iter().enumerate();
        for (place, (point, row)) in entries.skip(task * self.rows_in_task).take(self.rows_in_task)
        {
            let measure = |lag| self.reach.measure(lag);
            self.tree.within(point, self.reach.squared, place + 1, measure, |other| {
                visit(*row as usize, other.index as usize);
            });
        }
    }
}

fn estimate(points: &[Point], reach: &Reach) -> f64 {
    let (n, draws) = (points.len(), SAMPLE.min(4 * points.len()));
    let draw = |key: usize| &points[(random::uniform(key as u64) * n as f64) as usize];
    let inside =
        (0..draws).filter(|k| reach.measure(lag(draw(2 * k), draw(2 * k + 1))).is_finite());
    inside.count() as f64 / draws.max(1) as f64 * n as f64 * (n as f64 - 1.0) / 2.0
}
