//! The directions of the pairs of two blocks of rows, and their sums by sector and bin.

use super::column::{BLOCK, Column, ONES, add_by_bin, load, slots};
use super::sectors::along;
use super::{Binning, Bins};
use crate::geometry::Bounds;
use crate::vector::{self, LANES, Lanes};

/// Entries of e e′ for a unit lag e: those of the plane, then those with height. Its trace is 1,
/// which gives the one that is left out.
const MOMENTS: [[usize; 2]; 5] = [[0, 0], [0, 1], [0, 2], [1, 2], [2, 2]];

pub struct Directions<'a> {
    bins: &'a Bins,
    /// Whether all the sites have one height.
    planar: bool,
    pub lags: Box<[Column; 3]>,
    /// See `Width::least`.
    least: Box<Column>,
    moments: Box<[Column; 5]>,
    /// The distances of the pairs in one sector, and NaN for the others.
    inside: Box<Column>,
    /// For each cell the count, the distances, the terms and the moments of the plane.
    sums: Vec<[Lanes; 5]>,
    height_sums: Vec<[Lanes; 3]>,
}

impl<'a> Directions<'a> {
    pub fn new(bins: &'a Bins, planar: bool) -> Self {
        Directions {
            bins,
            planar,
            lags: Box::new([Column::ZERO; _]),
            least: Box::new(Column::ZERO),
            moments: Box::new([Column::ZERO; _]),
            inside: Box::new(Column::ZERO),
            sums: vec![Default::default(); bins.cells()],
            height_sums: vec![Default::default(); bins.cells()],
        }
    }

    /// Adds the first `len` pairs, whose lags lie in a box, but for those at distance zero.
    pub fn add(&mut self, around: &Bounds, [distance, term]: [&Column; 2], len: usize) {
        let Bins { edges, sectors, slack, .. } = self.bins;
        self.measure(&distance.0[..len]);
        let may_hold = sectors.may_hold(around, *slack);
        for (direction, axis) in sectors.axes.iter().enumerate().filter(|(_, axis)| may_hold(axis))
        {
            let slots = slots(edges, self.select(axis, &distance.0[..len]));
            let (first, slots) = (2 * direction * edges.len(), slots.start.max(1)..slots.end);
            let (inside, [xx, xy, xz, yz, zz]) = (&self.inside.0[..len], &*self.moments);
            let columns = [&ONES, distance, term, xx, xy];
            add_by_bin(edges, slots.clone(), inside, columns, &mut self.sums[first..]);
            if !self.planar {
                add_by_bin(edges, slots, inside, [xz, yz, zz], &mut self.height_sums[first..]);
            }
        }
    }

    /// A cell's count, distances and terms, and its matrix of moments.
    pub fn totals(&self, cell: usize) -> ([f64; 3], [[f64; 3]; 3]) {
        let [count, distance, term, plane @ ..] = self.sums[cell];
        let mut moments = [[0.0; 3]; 3];
        for (sum, [a, b]) in plane.iter().chain(&self.height_sums[cell]).zip(MOMENTS) {
            (moments[a][b], moments[b][a]) = (sum.total(), sum.total());
        }
        moments[1][1] = (count.total() - moments[0][0] - moments[2][2]).max(0.0);
        ([count, distance, term].map(Lanes::total), moments)
    }

    fn measure(&mut self, distance: &[f64]) {
        let (width, planar) = (self.bins.sectors.width(self.bins.slack), self.planar);
        let (lags, least, moments) = (&*self.lags, &mut *self.least, &mut *self.moments);
        vector::run(
            #[inline(always)]
            move |_| {
                let (len, [x, y, z]) = (distance.len().min(BLOCK * BLOCK), lags);
                if planar {
                    for i in 0..len {
                        let (lag, scale) = ([x.0[i], y.0[i]], 1.0 / (distance[i] * distance[i]));
                        least.0[i] = width.least_at(distance[i]);
                        for k in 0..2 {
                            moments[k].0[i] = scale * lag[MOMENTS[k][0]] * lag[MOMENTS[k][1]];
                        }
                    }
                    return;
                }
                for i in 0..len {
                    let (lag, scale) =
                        ([x.0[i], y.0[i], z.0[i]], 1.0 / (distance[i] * distance[i]));
                    least.0[i] = width.least(lag);
                    for k in 0..MOMENTS.len() {
                        moments[k].0[i] = scale * lag[MOMENTS[k][0]] * lag[MOMENTS[k][1]];
                    }
                }
            },
        );
    }

    /// Fills `inside` for the sector around an axis, and gives its least and greatest distance.
    fn select(&mut self, &axis: &[f64; 3], distance: &[f64]) -> (f64, f64) {
        let ([x, y, z], least, inside) = (&*self.lags, &*self.least, &mut *self.inside);
        let (near, far) = vector::run(
            #[inline(always)]
            move |_| {
                let (mut near, mut far) = (Lanes([f64::INFINITY; _]), Lanes::ZERO);
                for i in 0..distance.len().min(BLOCK * BLOCK) / LANES {
                    vector::next_vector();
                    let at = |column: &[f64]| load(column, i * LANES);
                    let (x, y, z, least, all) =
                        (at(&x.0), at(&y.0), at(&z.0), at(&least.0), at(distance));
                    let mut kept = Lanes::ZERO;
                    for k in 0..LANES {
                        let holds = along(&axis, [x[k], y[k], z[k]]).abs() >= least[k];
                        kept[k] =
                            f64::from_bits(all[k].to_bits() | u64::from(!holds).wrapping_neg());
                        near[k] = if kept[k] < near[k] { kept[k] } else { near[k] };
                        far[k] = if kept[k] > far[k] { kept[k] } else { far[k] };
                    }
                    inside.store(i * LANES, kept);
                }
                (near, far)
            },
        );
        (near.0.into_iter().fold(f64::INFINITY, f64::min), far.0.into_iter().fold(0.0, f64::max))
    }
}
