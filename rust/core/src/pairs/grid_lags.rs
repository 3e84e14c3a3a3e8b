//! The whole lags of a grid: those within a distance, or a ladder of them.

use std::f64::consts::SQRT_2;

use super::rule::{Reach, Rule};
use super::{shifts::SiteShift, sizes::MOST_CLASSES};
use crate::geometry::{Grid, Point};

/// A lag, in steps along each axis.
pub(super) type Offset = [isize; 3];

/// The near lags are sought within this many steps. They are the shortest few, and any that tie.
const BOX: isize = 3;
const NEAR: usize = 7;
/// The far lags reach this share of the sides.
const FARTHEST: f64 = 0.6;

/// The weight of a whole lag that is so many times as long as the shortest.
fn weight(length: f64) -> f64 {
    1.0 / (length * length.sqrt())
}

/// The default lags, each with its weight. The far ones turn as they grow.
pub(super) fn ladder(grid: &Grid, metric: impl Fn(Point) -> f64) -> Vec<(SiteShift, f64)> {
    let axes: Vec<usize> = (0..3).filter(|&axis| grid.shape[axis] > 1).collect();
    let length = |steps: [f64; 3]| {
        let [x, y, z] = [0, 1, 2].map(|axis| steps[axis] * grid.step[axis]);
        metric([x, y, z, 0.0])
    };
    let unit = |axis: usize| [0, 1, 2].map(|k| isize::from(k == axis));
    let size = |offset: Offset| length(offset.map(|steps| steps as f64));
    let mut near: Vec<Offset> =
        half_box([BOX; 3]).filter(|&offset| by_offset(grid, offset).is_some()).collect();
    let mut sizes: Vec<f64> = near.iter().map(|&offset| size(offset)).collect();
    sizes.sort_by(f64::total_cmp);
    let Some(&last) = sizes.get(NEAR - 1).or(sizes.last()) else { return Vec::new() };
    let is_unit = |offset: &Offset| axes.iter().any(|&axis| *offset == unit(axis));
    near.retain(|offset| size(*offset) <= 1.000_1 * last || is_unit(offset));

    let mut taken = near;
    let most = grid.shape.map(|side| FARTHEST * side as f64);
    let longest = axes.iter().map(|&axis| most[axis] * size(unit(axis))).fold(0.0, f64::max);
    let lengths = (0..).map(|rung| 1.337 * last * SQRT_2.powi(rung));
    for (rung, wanted) in (1..).map(f64::from).zip(lengths.take_while(|&r| r < longest)) {
        let rise = if axes.len() == 3 { (0.754_878 * rung).fract() } else { 0.0 };
        let (turn, flat) = (1.941_611 * rung, (1.0 - rise * rise).sqrt());
        let mut way = [0.0; 3];
        for (&axis, part) in axes.iter().zip([flat * turn.cos(), flat * turn.sin(), rise]) {
            way[axis] = part / size(unit(axis));
        }
        let steps = |k: usize| (way[k] * wanted / length(way)).clamp(-most[k], most[k]);
        let offset = [0, 1, 2].map(|k| steps(k).round() as isize);
        if offset != [0; 3] && !taken.contains(&offset) && !taken.contains(&offset.map(|k| -k)) {
            taken.push(offset);
        }
    }
    let rung = |offset| Some((by_offset(grid, offset)?, weight(size(offset) / sizes[0])));
    taken.into_iter().filter_map(rung).collect()
}

/// One of each two opposite lags in a box.
fn half_box([nx, ny, nz]: Offset) -> impl Iterator<Item = Offset> {
    let offsets = (0..=nz)
        .flat_map(move |z| (-ny..=ny).flat_map(move |y| (-nx..=nx).map(move |x| [x, y, z])));
    offsets.filter(|&[x, y, z]| [z, y, x] > [0; 3])
}

/// One of each two opposite lags of a grid that lie within reach.
pub(super) fn within(grid: &Grid, rule: &Rule, reach: &Reach) -> Vec<SiteShift> {
    // A stretch only lengthens lags, so this box holds them all.
    let sides = [0, 1, 2].map(|axis| {
        ((reach.squared.sqrt() / grid.step[axis]) as usize).min(grid.shape[axis] - 1) as isize
    });
    half_box(sides)
        .filter_map(|offset| by_offset(grid, offset))
        .filter(|shift| reach.measure(rule.stretched(shift.lag)).is_finite())
        .take(MOST_CLASSES + 1)
        .collect()
}

pub(super) fn by_offset(grid: &Grid, offset: Offset) -> Option<SiteShift> {
    let extent = [0, 1, 2].map(|axis| grid.shape[axis].saturating_sub(offset[axis].unsigned_abs()));
    let corner = |sign: isize| {
        (0..3)
            .rev()
            .fold(0, |site, axis| site * grid.shape[axis] + (sign * offset[axis]).max(0) as usize)
    };
    let [x, y, z] = [0, 1, 2].map(|axis| offset[axis] as f64 * grid.step[axis]);
    let shift = SiteShift { from: corner(-1), to: corner(1), extent, lag: [x, y, z, 0.0] };
    (!extent.contains(&0)).then_some(shift)
}
