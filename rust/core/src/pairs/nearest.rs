//! Pairs of nearest neighbours.

use super::sizes::{MOST_LISTED, check_count, check_listed};
use super::{listed::Listed, rule::Rule};
use crate::geometry::{Bounds, KdTree, Point, canonical_order};
use crate::{Result, parallel};

const QUERIES_IN_TASK: usize = 1024;

/// What to do when several points are as near as the last one wanted.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ties {
    KeepAll,
    KeepFirst,
}

/// Each point with its `count` nearest within the rule's limits, and any that tie with the last.
pub(super) fn select(
    points: impl Iterator<Item = Point>,
    count: usize,
    rule: &Rule,
) -> Result<Listed> {
    let points: Vec<Point> = points.collect();
    let (n, count) = (points.len() as f64, count.min(points.len()));
    check_listed(n * count as f64)?;
    let mut reach = rule.reach(&Bounds::of(points.iter().copied()));
    let order = canonical_order(&points, &[]);
    let mut points: Vec<Point> =
        order.iter().map(|&row| rule.stretched(points[row as usize])).collect();
    let radius = Bounds::of(points.iter().copied()).extent() * (count as f64 / n).cbrt();
    reach.balance(&mut points, radius);
    let found = search(&points, count, Ties::KeepAll, reach.slack, |lag| reach.measure(lag))?;
    Listed::new(order, found)
}

/// Each point's position with that of each of its nearest. Distances within `slack` are ties.
pub(super) fn search(
    points: &[Point],
    count: usize,
    ties: Ties,
    slack: f64,
    measure: impl Fn(Point) -> f64 + Sync + Copy,
) -> Result<Vec<Vec<[u32; 2]>>> {
    let tree = KdTree::new(points.iter().copied());
    parallel::ranges(points.len(), QUERIES_IN_TASK, |range| {
        let (mut pairs, mut found) = (Vec::with_capacity(range.len() * count), Vec::new());
        for (own, point) in (range.start as u32..).zip(&points[range]) {
            let others = |other| other != own;
            tree.nearest_with_ties(point, count, |_| slack, others, measure, &mut found);
            if ties == Ties::KeepFirst {
                found.truncate(count);
            }
            pairs.extend(found.iter().map(|other| [own, other.index]));
            check_count(
                (pairs.len() * points.len().div_ceil(QUERIES_IN_TASK)) as f64,
                4.0 * MOST_LISTED,
            )?;
        }
        Ok(pairs)
    })
}
