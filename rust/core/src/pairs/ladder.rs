//! The default pairs: a ladder of partners for each site, from the nearest to the far.
//!
//! The sites are put in max-min order, so the early ones are spread over the whole region however
//! they were sampled. Each is paired with its nearest *earlier* sites, and so every scale of the
//! design gets pairs: between the holes as well as along them. A few rungs further out then average
//! away the nugget at longer lags. Pairs overlap more the further they reach, so they weigh less.
//!
//! A stretched metric can put every near partner in one layer, which leaves the stretch itself hard
//! to see. So there each site also takes a partner that is near as the sites were sampled.
//!
//! Saved fits find their pairs again by this rule. To change it, add another beside it.

use super::{listed::Listed, metric::Metric, replicates::Distinct};
use crate::geometry::{Bounds, Point, canonical_order, lag, squared_length};
use crate::neighbourhood::{earlier_neighbours, maxmin_order};
use crate::{Result, parallel, random};

/// The first rungs are the nearest earlier sites. The others are at about these ranks.
const NEAR: usize = 4;
const RANKS: [f64; 4] = [12.0, 32.0, 100.0, 400.0];
/// The last is the nearest that is earlier along the curve, with space not stretched.
const RUNGS: usize = NEAR + RANKS.len() + 1;
/// They came near the least worst Godambe variance over the designs of `studies/default_pairs.py`.
const WEIGHTS: [f64; RUNGS] = [1.0, 0.7, 0.35, 0.35, 0.35, 0.25, 0.25, 0.2, 1.0];
const NONE: u32 = u32::MAX;
const SITES_IN_TASK: usize = 8192;

/// The pairs of one rung, as positions in the caller's list.
pub(super) struct Rung {
    pub weight: f64,
    pub pairs: Vec<[u32; 2]>,
}

/// Replicates pair with each other, and share the rungs.
pub(super) fn select(points: Vec<Point>, metric: &Metric, tie_break: &[f64]) -> Result<Listed> {
    let places = metric.places(points);
    let rows = Distinct::new(along_curve(&places, tie_break), places);
    let mut rungs: Vec<_> = (among(&rows.sites, metric)?.into_iter())
        .map(|rung| (rung.weight, rows.spread(rung.pairs)))
        .collect();
    rungs.insert(0, (WEIGHTS[0], rows.rings()));
    Ok(Listed::weighted(rows.order, rungs))
}

/// The canonical order, with cells as long in time as in space.
fn along_curve(places: &[Point], tie_break: &[f64]) -> Vec<u32> {
    let bounds = Bounds::of(places.iter().copied());
    if bounds.duration() == 0.0 {
        return canonical_order(places, tie_break);
    }
    // One more point makes the box a cube.
    let (sides, longest) = (bounds.sides(), bounds.extent().max(bounds.duration()));
    let corner = std::array::from_fn(|k| bounds.low[k] + longest * f64::from(sides[k] > 0.0));
    let mut order = canonical_order(&[places, &[corner]].concat(), tie_break);
    order.retain(|&row| (row as usize) < places.len());
    order
}

/// The rungs among distinct places of the metric that follow a space-filling curve. No pair is
/// taken twice.
pub(super) fn among(sites: &[Point], metric: &Metric) -> Result<Vec<Rung>> {
    let order = maxmin_order(sites, &[])?;
    let mut positions = vec![0; sites.len()];
    order.iter().zip(0..).for_each(|(&site, position)| positions[site as usize] = position);
    let mut partners = nearest_earlier(sites, &order, &positions)?;
    add_far(sites, &positions, &mut partners)?;
    let stretched = metric.in_space() != Metric::PLAIN;
    if stretched {
        let plain: Vec<Point> = sites.iter().map(|&site| metric.unstretched(site)).collect();
        let nearest = earlier_neighbours(&plain, 1)?.0;
        partners.iter_mut().zip(nearest).skip(1).for_each(|(all, near)| all[RUNGS - 1] = near);
    }
    parallel::each(0..RUNGS - usize::from(!stretched), |rung| {
        let mut pairs = Vec::with_capacity(sites.len());
        for (own, all) in (0..).zip(&partners) {
            let other = all[rung];
            let taken = || {
                let theirs = &partners[other as usize][..rung + usize::from(other < own)];
                all[..rung].contains(&other) || theirs.contains(&own)
            };
            if other != NONE && (rung < NEAR || !taken()) {
                pairs.push([own, other]);
            }
        }
        Ok(Rung { weight: WEIGHTS[rung], pairs })
    })
}

fn nearest_earlier(sites: &[Point], order: &[u32], positions: &[u32]) -> Result<Vec<[u32; RUNGS]>> {
    let ordered: Vec<Point> = order.iter().map(|&site| sites[site as usize]).collect();
    let (found, _) = earlier_neighbours(&ordered, NEAR)?;
    drop(ordered);
    let of_site = |&position: &u32| {
        let (mut partners, position) = ([NONE; RUNGS], position as usize);
        for (partner, &near) in
            partners.iter_mut().zip(&found[position * NEAR..][..NEAR.min(position)])
        {
            *partner = order[near as usize];
        }
        partners
    };
    Ok(positions.iter().map(of_site).collect())
}

/// The later half of the sites seek partners among all, the quarter before among half, and so on.
fn add_far(sites: &[Point], positions: &[u32], partners: &mut [[u32; RUNGS]]) -> Result<()> {
    let mut curve: Vec<u32> = (0..sites.len() as u32).collect();
    while curve.len() > 1 {
        let early = |site: u32| (positions[site as usize] as usize) < curve.len() / 2;
        let found = parallel::ranges(curve.len(), SITES_IN_TASK, |places| {
            let later = places.filter(|&place| !early(curve[place]));
            Ok(later.map(|place| (curve[place], far(sites, &curve, place))).collect::<Vec<_>>())
        })?;
        for (site, far) in found.into_iter().flatten() {
            partners[site as usize][NEAR..][..far.len()].copy_from_slice(&far);
        }
        curve = curve.iter().copied().filter(|&site| early(site)).collect();
    }
    Ok(())
}

/// About half a rank along the curve, in the direction in which the curve has not jumped.
fn far(sites: &[Point], curve: &[u32], place: usize) -> [u32; RANKS.len()] {
    let (own, count) = (curve[place] as usize, curve.len());
    let size = |other: u32| squared_length(lag(&sites[own], &sites[other as usize]));
    let wrapped = |place: usize| curve[if place < count { place } else { place - count }];
    std::array::from_fn(|rung| {
        let chance = random::uniform((own * RANKS.len() + rung) as u64);
        let steps = (RANKS[rung] * (0.3 + 0.5 * chance)) as usize;
        if steps >= count {
            return NONE;
        }
        let (ahead, behind) = (wrapped(place + steps), wrapped(place + count - steps));
        // The odd factor keeps rounding from deciding between equal lags.
        if size(behind) < 0.983_172 * size(ahead) { behind } else { ahead }
    })
}
