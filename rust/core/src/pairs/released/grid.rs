//! A grid: near and far lags, and a thinned ladder between them.

use std::ops::Range;

use crate::geometry::Grid;
use crate::pairs::grid_lags::{Offset, by_offset};
use crate::pairs::shifts::SiteShift;

/// The adjacent nodes and the next ones, on a grid with one, two or three axes.
const ADJACENT: [&[Offset]; 3] = [
    &[[1, 0, 0], [2, 0, 0]],
    &[[1, 0, 0], [0, 1, 0], [1, 1, 0], [1, -1, 0]],
    &[[1, 0, 0], [0, 1, 0], [0, 0, 1]],
];
const NEXT: [&[Offset]; 3] = [
    &[[3, 0, 0]],
    &[[2, 0, 0], [0, 2, 0]],
    &[[1, 1, 0], [1, -1, 0], [1, 0, 1], [1, 0, -1], [0, 1, 1], [0, 1, -1]],
];
/// Far lags, as shares of the sides.
const FAR: [[f64; 3]; 4] =
    [[0.49, 0.2, 0.1], [-0.2, 0.49, 0.3], [0.34, -0.54, 0.2], [0.57, 0.37, -0.4]];

/// The adjacent lags; and the next ones, a few far ones, and a thinned ladder of those in between.
///
/// Pairs in between tell shapes apart, but they overlap so much that in full they blur the nugget.
pub(super) fn by_default(grid: &Grid) -> (Vec<SiteShift>, Vec<SiteShift>) {
    let axes: Vec<usize> = (0..3).filter(|&axis| grid.shape[axis] > 1).collect();
    let (kind, mut taken) = (axes.len().max(1) - 1, vec![[0; 3]]);
    let mut take = |steps: Offset| {
        let mut offset = [0; 3];
        axes.iter().zip(steps).for_each(|(&axis, step)| offset[axis] = step);
        let known = taken.contains(&offset) || taken.contains(&offset.map(|step| -step));
        taken.push(offset);
        by_offset(grid, offset).filter(|_| !known)
    };
    let near = ADJACENT[kind].iter().filter_map(|&steps| take(steps)).collect();
    let side = |k: usize| axes.get(k).map_or(0.0, |&axis| grid.shape[axis] as f64);
    let far = FAR.map(|shares| [0, 1, 2].map(|k| (shares[k] * side(k)).round() as isize));
    let mut others: Vec<_> =
        NEXT[kind].iter().chain(&far).filter_map(|&steps| take(steps)).collect();

    let longest = 0.4 * side(0).max(side(1)).max(side(2));
    let rungs = ((longest / 2.0).log2() as u32).clamp(1, 8);
    for (rung, length) in (1..).map(f64::from).zip(ladder(2.0..longest, rungs)) {
        let rise = if kind == 2 { (0.618 * rung).fract() } else { 0.0 };
        let (angle, flat) = (if kind == 0 { 0.0 } else { 1.1 * rung }, (1.0 - rise * rise).sqrt());
        let steps =
            [flat * angle.cos(), flat * angle.sin(), rise].map(|x| (x * length).round() as isize);
        if let Some(shift) = take(steps) {
            others.extend(thinned(grid, shift, (length * length).clamp(12.0, 48.0) as usize));
        }
    }
    (near, others)
}

/// One slab in `every` of a shift's box, cut across its slowest axis.
fn thinned(grid: &Grid, shift: SiteShift, every: usize) -> impl Iterator<Item = SiteShift> {
    let axis = (0..3).rev().find(|&axis| shift.extent[axis] > 1).unwrap_or(0);
    let (length, stride) = (shift.extent[axis], grid.shape[..axis].iter().product::<usize>());
    let thickness = (length / (16 * every)).max(1);
    ((every * thickness).min(length) / 2..length).step_by(every * thickness).map(move |start| {
        let mut extent = shift.extent;
        extent[axis] = thickness.min(length - start);
        SiteShift {
            from: shift.from + start * stride,
            to: shift.to + start * stride,
            extent,
            ..shift
        }
    })
}

/// Lengths that grow by equal factors from just above the start of `span` to its end.
pub(super) fn ladder(span: Range<f64>, rungs: u32) -> impl Iterator<Item = f64> {
    let factor = (span.end / span.start).max(1.0).powf(1.0 / f64::from(rungs));
    (1..=rungs).map(move |rung| span.start * factor.powf(f64::from(rung)))
}
