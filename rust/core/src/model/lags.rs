//! A batch of lags, as columns.

use std::ops::Range;

use super::Ends;
use crate::geometry::{Point, TIME};
use crate::vector::{self, BLOCK, LANES, Lanes, Row};

/// What a model reads from a lag.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Geometry {
    /// The number of axes in space: 0 for a model that needs the distance alone.
    pub axes: usize,
    pub temporal: bool,
    /// The number of marks that it reads at each site: 0 for a stationary model.
    pub marks: usize,
}

/// Columns of one length. Those that the model does not read may be empty.
#[derive(Debug, Clone, Copy, Default)]
pub struct Lags<'a> {
    pub distance: &'a [f64],
    /// The signed time lags.
    pub time: &'a [f64],
    /// The signed lags along the axes, whose length is `distance`. A metric model adds a fourth.
    pub axes: [&'a [f64]; 4],
    /// The marks of the first and of the second sites. Only a single block can have them.
    pub ends: [&'a [Row]; 2],
}

impl<'a> Lags<'a> {
    pub fn len(&self) -> usize {
        self.distance.len()
    }

    pub fn is_empty(&self) -> bool {
        self.distance.is_empty()
    }

    /// The number of axes that are given.
    pub fn dimension(&self) -> usize {
        self.axes.iter().take_while(|axis| !axis.is_empty()).count()
    }

    pub fn slice(&self, range: Range<usize>) -> Lags<'a> {
        let cut = |column: &'a [f64]| column.get(range.clone()).unwrap_or_default();
        let (distance, time) = (cut(self.distance), cut(self.time));
        Lags { distance, time, axes: self.axes.map(cut), ends: [&[]; 2] }
    }
}

/// Room for a block of lags.
pub struct LagBlock {
    /// x, y, z, time and distance.
    columns: Box<[Row; 5]>,
    pub ends: Ends,
}

impl Default for LagBlock {
    fn default() -> Self {
        LagBlock { columns: Box::new([Row::ZERO; 5]), ends: Ends::default() }
    }
}

impl LagBlock {
    /// The most [`Lanes`] of lags that it holds.
    pub const VECTORS: usize = BLOCK / LANES;

    /// Writes one lag. Call [`Self::measure`] after the last.
    #[inline(always)]
    pub fn set(&mut self, place: usize, lag: Point) {
        (0..=TIME).for_each(|axis| self.columns[axis][place % BLOCK] = lag[axis]);
    }

    /// Finds the distances of the first `len` lags.
    pub fn measure(&mut self, len: usize) {
        let [x, y, z, _, distance] = &mut *self.columns;
        measure(&[&x[..len], &y[..len], &z[..len]], &mut distance[..len]);
    }

    /// Writes `count` vectors of lags, each from the first of its `ends` to the second.
    #[inline(always)]
    pub fn set_lanes<'p>(&mut self, count: usize, ends: impl Fn(usize) -> [&'p [Lanes; 4]; 2]) {
        vector::run(
            #[inline(always)]
            |math| {
                let [x, y, z, time, distance] =
                    self.columns.each_mut().map(|row| &mut row.as_chunks_mut().0[..count]);
                for k in 0..count {
                    vector::next_vector();
                    let [from, to] = ends(k);
                    let (dx, dy, dz) = (to[0] - from[0], to[1] - from[1], to[2] - from[2]);
                    (x[k], y[k], z[k], time[k]) = (dx.0, dy.0, dz.0, (to[TIME] - from[TIME]).0);
                    let squared = (dx * dx).plus(math, dy, dy).plus(math, dz, dz);
                    distance[k] = Lanes::of(|lane| squared[lane].sqrt()).0;
                }
            },
        );
    }

    /// The first `len` lags, as a model with this geometry reads them.
    pub fn lags(&self, len: usize, geometry: Geometry) -> Lags<'_> {
        let [x, y, z, time, distance] = self.columns.each_ref().map(|row| &row[..len]);
        let mut axes = [x, y, z, &[]];
        axes[geometry.axes..].fill(&[]);
        Lags { distance, time, axes, ends: self.ends.rows() }
    }
}

/// The length of each lag, from its axes.
pub fn measure(axes: &[&[f64]], distance: &mut [f64]) {
    vector::run(
        #[inline(always)]
        |math| {
            distance.fill(0.0);
            for axis in axes {
                for (sum, &h) in distance.iter_mut().zip(*axis) {
                    *sum = math.fma(h, h, *sum);
                }
            }
            for sum in distance {
                *sum = sum.sqrt();
            }
        },
    );
}
