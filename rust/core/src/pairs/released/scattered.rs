//! Scattered data: near pairs and a few far ones, O(n) in all.
//!
//! Near pairs see the nugget and the slope at the origin, and far pairs the sill. Either kind alone
//! loses a factor of ten or more in variance. Far partners are drawn by position in the canonical
//! order, so the choice depends neither on the order of the rows nor on their units.

use crate::geometry::{Bounds, Point, Sites, TIME, canonical_order, squared_length};
use crate::pairs::nearest::{Ties, search};
use crate::pairs::{listed::Listed, replicates::Distinct, rule::Rule};
use crate::{Result, random};

const NEAR: usize = 8;
/// With more sites than this, near and far pairs leave a gap in the distances. One site in
/// `SPARSELY` then gets a partner in between: more of those would blur the nugget.
const MANY_SITES: usize = 5000;
const SPARSELY: usize = 8;
/// A short partner is at most this far along the order.
const SHORT: f64 = 64.0;
/// Nothing says how a time compares with a distance, so space-time data take a few neighbours for
/// each of these worths of the whole duration, in extents.
const TIME_WORTHS: [f64; 3] = [0.03, 1.0, 100.0];
const NEAR_IN_TIME: usize = 4;

pub fn select(sites: &Sites, tie_break: &[f64], rule: &Rule) -> Result<Listed> {
    let points: Vec<Point> = sites.points().collect();
    let rows = Distinct::new(canonical_order(&points, tie_break), points);
    let distinct = &rows.sites;
    let timed = sites.bounds().duration() > 0.0;
    let mut pairs = if timed { near_in_time(distinct, rule)? } else { near(distinct, NEAR, rule)? };
    pairs.extend(match distinct.len() {
        count if timed => vec![far(count, 0), between(count, 1)],
        count if count > MANY_SITES => vec![far_or_short(count), between(count, SPARSELY)],
        count => vec![far(count, 0)],
    });
    let mut pairs: Vec<_> = pairs.into_iter().map(|sites| rows.spread(sites)).collect();
    pairs.push(rows.rings());
    Listed::new(rows.order, pairs)
}

/// Each site with its nearest.
pub(super) fn near(sites: &[Point], count: usize, rule: &Rule) -> Result<Vec<Vec<[u32; 2]>>> {
    let bounds = Bounds::of(sites.iter().copied());
    let slack = rule.reach(&bounds).slack + bounds.time_slack();
    let points: Vec<Point> = sites.iter().map(|&site| rule.stretched(site)).collect();
    search(&points, count, Ties::KeepFirst, slack, squared_length)
}

fn near_in_time(points: &[Point], rule: &Rule) -> Result<Vec<Vec<[u32; 2]>>> {
    let bounds = Bounds::of(points.iter().copied());
    let extent = if bounds.extent() > 0.0 { bounds.extent() } else { 1.0 };
    let mut pairs = Vec::new();
    for worth in TIME_WORTHS {
        let scale = worth * extent / bounds.duration();
        let scaled: Vec<Point> =
            points.iter().map(|p| [p[0], p[1], p[2], p[TIME] * scale]).collect();
        pairs.extend(near(&scaled, NEAR_IN_TIME, rule)?);
    }
    Ok(pairs)
}

/// A round trip through all the sites in a shuffled order, so that each has two far partners.
pub(super) fn far(sites: usize, trip: u64) -> Vec<[u32; 2]> {
    let mut visits: Vec<u32> = (0..sites as u32).collect();
    random::shuffle(&mut visits, trip);
    visits.iter().zip(visits.iter().cycle().skip(1)).map(|(&a, &b)| [a, b]).collect()
}

/// A share √(`MANY_SITES` / sites) of the round trip, and a short partner for each other site.
///
/// The score of the far pairs has the noise of the field itself, which does not fall as sites are
/// added. Too many of them would drown what the near pairs say of the slope at the origin.
fn far_or_short(sites: usize) -> Vec<[u32; 2]> {
    let share = (MANY_SITES as f64 / sites as f64).sqrt();
    let stays = |step: usize| ((step + 1) as f64 * share) as usize > (step as f64 * share) as usize;
    let mut pairs = far(sites, 0);
    for (_, pair) in pairs.iter_mut().enumerate().filter(|(step, _)| !stays(*step)) {
        *pair = with_partner(pair[0] as usize, sites, SHORT, 1);
    }
    pairs
}

/// One site in `every`, with a partner at any distance between near and far.
pub(super) fn between(sites: usize, every: usize) -> Vec<[u32; 2]> {
    let farthest = (sites as f64 / 8.0).max((4 * NEAR) as f64);
    (0..sites).step_by(every).map(|site| with_partner(site, sites, farthest, 0)).collect()
}

/// A site and the one at a log-uniform rank along the order, from `NEAR` to `farthest`.
fn with_partner(site: usize, sites: usize, farthest: f64, draw: u64) -> [u32; 2] {
    let (nearest, chance) = (NEAR as f64, random::uniform(draw << 32 | site as u64));
    let rank = (nearest * (farthest / nearest).powf(chance)) as usize;
    [site as u32, ((site + rank) % sites) as u32]
}
