//! The pairs of two blocks of rows, as columns, and their sums by bin.

use std::ops::Range;

use super::sectors::along;
use super::{Binning, Bins, Table};
use crate::vector::{self, LANES, Lanes, Math};

/// The most rows in a block. The pairs of two blocks then fit in the first cache.
pub const BLOCK: usize = 40;
/// With more candidate bins than this, looking up each pair's bin is quicker than the masks.
const MOST_MASKS: usize = 32;
/// The distinct entries of e e′, for a unit lag e.
const MOMENTS: [[usize; 2]; 6] = [[0, 0], [0, 1], [0, 2], [1, 1], [1, 2], [2, 2]];

/// A number for each pair, and room to write a vector past the last.
#[repr(align(64))]
struct Column([f64; BLOCK * BLOCK + LANES]);

static ONES: Column = Column([1.0; _]);

impl Column {
    const ZERO: Column = Column([0.0; _]);

    /// An assignment, since `copy_from_slice` may stay a call in the middle of the hot loop.
    #[inline(always)]
    fn store(&mut self, start: usize, lanes: Lanes) {
        *self.0[start..].first_chunk_mut().expect("there is room for one more vector") = lanes.0;
    }
}

#[inline(always)]
fn load(column: &[f64], start: usize) -> Lanes {
    Lanes(*column[start..].first_chunk().expect("there is room for one more vector"))
}

/// Tables with three sums for each cell, in lanes. The first has the count, the distances and the
/// terms. With directions, two more have the moments.
pub struct Partials(Vec<Vec<[Lanes; 3]>>);

impl Partials {
    pub fn new(bins: &Bins) -> Self {
        let tables = if bins.is_directional() { 3 } else { 1 };
        Partials(vec![vec![Default::default(); bins.cells()]; tables])
    }

    pub fn table(&self, bins: &Bins) -> Table {
        let mut table = Table::new(bins.cells(), 1, bins.is_directional());
        for (cell, row) in table.numbers.chunks_exact_mut(table.width).enumerate() {
            let [count, distance, term] = self.0[0][cell].map(Lanes::total);
            row[..6].copy_from_slice(&[count, distance, 0.0, count, distance, term]);
            for (sum, [a, b]) in self.0[1..].iter().flat_map(|sums| sums[cell]).zip(MOMENTS) {
                (row[6 + 3 * a + b], row[6 + 3 * b + a]) = (sum.total(), sum.total());
            }
        }
        table
    }
}

pub struct Batch<'a> {
    /// x, y, z and the value of each row, with room to read a vector past the end.
    rows: &'a [Vec<f64>; 4],
    bins: &'a Bins,
    robust: bool,
    /// The pairs in hand, rounded up to whole vectors. The spare ones have a distance of NaN.
    len: usize,
    distance: Box<Column>,
    term: Box<Column>,
    directions: Option<Box<Directions>>,
}

struct Directions {
    lags: [Column; 3],
    /// See `Sectors::least`.
    least: Column,
    moments: [Column; 6],
    /// The distances of the pairs in one sector, and NaN for the others.
    inside: Column,
}

impl<'a> Batch<'a> {
    pub fn new(rows: &'a [Vec<f64>; 4], bins: &'a Bins, robust: bool) -> Self {
        let directions = bins.is_directional().then(|| {
            let (lags, moments) = ([Column::ZERO; _], [Column::ZERO; _]);
            Box::new(Directions { lags, least: Column::ZERO, moments, inside: Column::ZERO })
        });
        let [distance, term] = [Column::ZERO; 2].map(Box::new);
        Batch { rows, bins, robust, len: 0, distance, term, directions }
    }

    /// Adds each pair of a row of one block and a later row of the other, given how near and how
    /// far they can be.
    pub fn add(&mut self, blocks: [Range<usize>; 2], (near, far): (f64, f64), to: &mut Partials) {
        let edges = &self.bins.edges;
        let slots = slot(edges, near)..edges.len().min(slot(edges, far) + 1);
        vector::run(
            #[inline(always)]
            |math| self.fill(math, blocks),
        );
        let (distance, plain) = (&self.distance.0[..self.len], [&ONES, &self.distance, &self.term]);
        let Some(directions) = &mut self.directions else {
            return add_by_bin(edges, slots, distance, plain, &mut to.0[0]);
        };
        // Distance zero has no direction.
        add_by_bin(edges, slots.start..1, distance, plain, &mut to.0[0]);
        directions.measure(self.bins, distance);
        for (direction, axis) in self.bins.sectors.axes.iter().enumerate() {
            if directions.select(axis, distance) {
                let (first, slots) = (2 * direction * edges.len(), slots.start.max(1)..slots.end);
                let (inside, [a, b, c, d, e, f]) =
                    (&directions.inside.0[..self.len], &directions.moments);
                for (columns, sums) in [plain, [a, b, c], [d, e, f]].into_iter().zip(&mut to.0) {
                    add_by_bin(edges, slots.clone(), inside, columns, &mut sums[first..]);
                }
            }
        }
    }

    #[inline(always)]
    fn fill(&mut self, math: Math, [rows, others]: [Range<usize>; 2]) {
        let ([x, y, z, value], mut len) = (self.rows, 0);
        let (x, y, z, value) = (&x[..], &y[..x.len()], &z[..x.len()], &value[..x.len()]);
        let (distance, term) = (&mut *self.distance, &mut *self.term);
        let mut lags = self.directions.as_deref_mut().map(|directions| &mut directions.lags);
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

impl Directions {
    fn measure(&mut self, bins: &Bins, distance: &[f64]) {
        vector::run(
            #[inline(always)]
            |_| {
                let Directions { lags: [x, y, z], least, moments, .. } = self;
                let (sectors, slack) = (&bins.sectors, bins.slack);
                for i in 0..distance.len().min(BLOCK * BLOCK) {
                    let (lag, scale) =
                        ([x.0[i], y.0[i], z.0[i]], 1.0 / (distance[i] * distance[i]));
                    least.0[i] = sectors.least(lag, slack);
                    for k in 0..MOMENTS.len() {
                        moments[k].0[i] = scale * lag[MOMENTS[k][0]] * lag[MOMENTS[k][1]];
                    }
                }
            },
        );
    }

    /// Fills `inside` for the sector around an axis, and says whether it holds any pair.
    fn select(&mut self, &axis: &[f64; 3], distance: &[f64]) -> bool {
        vector::run(
            #[inline(always)]
            |_| {
                let (Directions { lags: [x, y, z], least, inside, .. }, mut count) = (self, 0_u64);
                for i in 0..distance.len().min(BLOCK * BLOCK) {
                    let holds = along(&axis, [x.0[i], y.0[i], z.0[i]]).abs() >= least.0[i];
                    inside.0[i] =
                        f64::from_bits(distance[i].to_bits() | u64::from(!holds).wrapping_neg());
                    count += u64::from(holds);
                }
                count > 0
            },
        )
    }
}

#[inline(always)]
fn slot(edges: &[f64], distance: f64) -> usize {
    edges.partition_point(|&edge| edge < distance)
}

/// Adds three columns over the pairs whose distance lies in each of `slots`.
fn add_by_bin(
    edges: &[f64],
    slots: Range<usize>,
    distance: &[f64],
    columns: [&Column; 3],
    sums: &mut [[Lanes; 3]],
) {
    if slots.len() > MOST_MASKS {
        for (i, &distance) in distance.iter().enumerate().filter(|pair| !pair.1.is_nan()) {
            let slot = slot(edges, distance);
            if slots.contains(&slot) {
                (0..3).for_each(|k| sums[slot][k][0] += columns[k].0[i]);
            }
        }
        return;
    }
    vector::run(
        #[inline(always)]
        move |_| {
            let distance = distance.as_chunks::<LANES>().0;
            let [a, b, c] = columns.map(|column| column.0.as_chunks::<LANES>().0);
            for slot in slots {
                let (lower, upper) = (if slot == 0 { -1.0 } else { edges[slot - 1] }, edges[slot]);
                let [mut x, mut y, mut z] = sums[slot];
                for ((distance, a), (b, c)) in distance.iter().zip(a).zip(b.iter().zip(c)) {
                    for k in 0..LANES {
                        let inside = (lower < distance[k]) & (distance[k] <= upper);
                        let kept =
                            |x: f64| f64::from_bits(x.to_bits() & u64::from(inside).wrapping_neg());
                        x[k] += kept(a[k]);
                        y[k] += kept(b[k]);
                        z[k] += kept(c[k]);
                    }
                }
                sums[slot] = [x, y, z];
            }
        },
    );
}
