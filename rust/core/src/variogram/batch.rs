//! The pairs of two blocks of rows, as columns, and their sums by bin.

use std::ops::Range;

use super::column::{Column, ONES, add_by_bin, load, slots};
use super::directions::Directions;
use super::{Binning, Bins, Table};
use crate::geometry::{Bounds, lag, squared_distance};
use crate::vector::{self, LANES, Lanes, Math};

pub struct Batch<'a> {
    /// x, y, z and the value of each row, with room to read a vector past the end.
    rows: &'a [Vec<f64>; 4],
    bins: &'a Bins,
    robust: bool,
    /// The pairs in hand, rounded up to whole vectors. The spare ones have a distance of NaN.
    len: usize,
    distance: Box<Column>,
    term: Box<Column>,
    /// For each bin the count, the distances and the terms of the pairs that have no direction.
    sums: Vec<[Lanes; 3]>,
    directions: Option<Directions<'a>>,
}

impl<'a> Batch<'a> {
    /// The rows are `planar` if they all have one height.
    pub fn new(rows: &'a [Vec<f64>; 4], bins: &'a Bins, robust: bool, planar: bool) -> Self {
        let directions = bins.is_directional().then(|| Directions::new(bins, planar));
        let [distance, term] = [Column::ZERO; 2].map(Box::new);
        let sums = vec![Default::default(); bins.edges.len()];
        Batch { rows, bins, robust, len: 0, distance, term, sums, directions }
    }

    /// Adds each pair of a row of one block and a later row of the other, given their boxes.
    pub fn add(&mut self, blocks: [Range<usize>; 2], [from, to]: [&Bounds; 2]) {
        vector::run(
            #[inline(always)]
            |math| self.fill(math, blocks),
        );
        let mut slots = slots(&self.bins.edges, distances(from, to));
        if let Some(directions) = &mut self.directions {
            let lags = Bounds { low: lag(&from.high, &to.low), high: lag(&from.low, &to.high) };
            directions.add(&lags, [&self.distance, &self.term], self.len);
            // Distance zero has no direction.
            slots.end = 1;
        }
        let (distance, columns) =
            (&self.distance.0[..self.len], [&ONES, &self.distance, &self.term]);
        add_by_bin(&self.bins.edges, slots, distance, columns, &mut self.sums);
    }

    /// The sums of all that has been added.
    pub fn table(&self) -> Table {
        let mut table = Table::new(self.bins.cells(), 1, self.bins.is_directional());
        for (cell, row) in table.numbers.chunks_exact_mut(table.width).enumerate() {
            let [count, distance, term] = match &self.directions {
                Some(directions) if cell > 0 => {
                    let (sums, moments) = directions.totals(cell);
                    row[6..].copy_from_slice(moments.as_flattened());
                    sums
                }
                _ => self.sums[cell].map(Lanes::total),
            };
            row[..6].copy_from_slice(&[count, distance, 0.0, count, distance, term]);
        }
        table
    }

    #[inline(always)]
    fn fill(&mut self, math: Math, [rows, others]: [Range<usize>; 2]) {
        let ([x, y, z, value], mut len) = (self.rows, 0);
        let (x, y, z, value) = (&x[..], &y[..x.len()], &z[..x.len()], &value[..x.len()]);
        let (distance, term) = (&mut *self.distance, &mut *self.term);
        let mut lags = self.directions.as_mut().map(|directions| &mut *directions.lags);
        for i in rows {
            let first = others.start.max(i + 1);
            let from = [Lanes([x[i]; _]), Lanes([y[i]; _]), Lanes([z[i]; _]), Lanes([value[i]; _])];
            // A row's last vector may run over. The next row overwrites what it left.
            for j in (first..others.end).step_by(LANES) {
                let (dx, dy, dz) =
                    (load(x, j) - from[0], load(y, j) - from[1], load(z, j) - from[2]);
                let (change, place) = (load(value, j) - from[3], len + j - first);
                let squared = (dx * dx).plus(math, dy, dy).plus(math, dz, dz);
                distance.store(place, Lanes::of(|lane| squared[lane].sqrt()));
                term.store(place, change * change);
                if let Some([x, y, z]) = &mut lags {
                    x.store(place, dx);
                    y.store(place, dy);
                    z.store(place, dz);
                }
            }
            len += others.end - first;
        }
        distance.store(len, Lanes([f64::NAN; LANES]));
        if self.robust {
            term.0[..len].iter_mut().for_each(|term| *term = term.sqrt().sqrt());
        }
        self.len = len.next_multiple_of(LANES);
    }
}

/// The least and the greatest distance between points of two boxes, with room for rounding.
pub fn distances(a: &Bounds, b: &Bounds) -> (f64, f64) {
    let (ahead, behind) = (lag(&a.low, &b.high), lag(&b.low, &a.high));
    let farthest = std::array::from_fn(|k| ahead[k].max(behind[k]));
    let [near, far] = [a.gap_to_box(b), farthest].map(|lag| squared_distance(lag).sqrt());
    (near * (1.0 - 1e-15), far * (1.0 + 1e-15))
}
