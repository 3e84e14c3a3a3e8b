//! The metric in which the default pairs are chosen.

use crate::geometry::{Bounds, Point, Sites, TIME, squared_distance};
use crate::linalg;
use crate::model::Evaluator;
use crate::neighbourhood::Embedding;

/// The model is read at the size of a neighbourhood of this many rows.
const NEIGHBOURS: usize = 16;
/// No axis of space is stretched by more than 2 to this power, however wild a first fit is.
const MOST_DOUBLINGS: f64 = 6.0;
/// Metrics are alike if no axis differs by this factor, and no shear by `SHEAR`.
const FACTOR: f64 = 1.7;
const SHEAR: f64 = 0.6;
/// A second opinion makes time this many times cheaper or dearer than in the plain metric.
const LEAN: f64 = 8.0;

/// An upper triangular matrix, by rows, that takes a point to where near means correlated.
///
/// Time enters as a distance, with the duration of the data worth their extent, so it has no units.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Metric(pub [[f64; 4]; 4]);

impl Metric {
    pub const PLAIN: Metric = Metric::in_time(1.0);

    /// Plain in space, with the whole duration worth so many extents.
    pub const fn in_time(worth: f64) -> Metric {
        let [x, y, z] = [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]];
        Metric([x, y, z, [0.0, 0.0, 0.0, worth]])
    }

    /// That of a model, rounded so that the last digits of its parameters choose no pair.
    pub fn of(at: &Evaluator, sites: &Sites) -> Metric {
        let (embedding, bounds) = (Embedding::new(at, sites, NEIGHBOURS), sites.bounds());
        let start = [0.0, 0.0, 0.0, bounds.low[TIME]];
        let columns = [0, 1, 2, TIME].map(|axis| {
            let mut end = start;
            end[axis] += if axis == TIME { bounds.duration() } else { extent(&bounds) };
            embedding.place(&end)
        });
        let (unit, mut rows) = (columns[0][0], [[0.0; 4]; 4]);
        for (j, column) in columns.iter().enumerate() {
            let most = if j == TIME { f64::INFINITY } else { MOST_DOUBLINGS };
            let doublings = (column[j] / unit).log2().clamp(-most, most);
            let (size, step) = (((2.0 * doublings).round() / 2.0).exp2(), 0.25);
            rows[j][j] = size;
            for i in (0..j).filter(|_| size > 0.0) {
                rows[i][j] = (column[i] / unit / size / step).round() * size * step + 0.0;
            }
        }
        if bounds.duration() == 0.0 {
            rows[TIME][TIME] = 1.0;
        }
        if rows.as_flattened().iter().all(|x| x.is_finite()) { Metric(rows) } else { Metric::PLAIN }
    }

    /// The same in space, and plain in time.
    pub fn in_space(mut self) -> Metric {
        (0..4).for_each(|i| self.0[i][TIME] = Metric::PLAIN.0[i][TIME]);
        self
    }

    /// The same balance of time against the longest axis, and plain in space.
    pub fn without_anisotropy(self) -> Metric {
        let least = (0..TIME).map(|axis| self.0[axis][axis]).fold(f64::INFINITY, f64::min);
        Metric::in_time(self.0[TIME][TIME] / least)
    }

    /// Itself, unless time alone or space alone would order so many rows. Then it leans the other way.
    ///
    /// Pairs along one track cannot tell distance from time, so they would confirm either extreme.
    pub fn second_opinion(self, rows: usize) -> Metric {
        match self.0[TIME][TIME] {
            worth if worth > rows as f64 => Metric::in_time(1.0 / LEAN),
            worth if worth < 1.0 / rows as f64 => Metric::in_time(LEAN),
            _ => self,
        }
    }

    /// Whether choosing the pairs again in the other would gain little.
    pub fn is_like(&self, other: &Metric) -> bool {
        (0..4).all(|j| {
            let (a, b) = (self.0[j][j], other.0[j][j]);
            let shear = |i: usize| (self.0[i][j] - other.0[i][j]).abs();
            a.max(b) <= FACTOR * a.min(b) && (0..j).all(|i| shear(i) <= SHEAR * a.max(b))
        })
    }

    /// The points in the metric, where distance is `geometry::squared_length`.
    pub(super) fn places(&self, mut points: Vec<Point>) -> Vec<Point> {
        let bounds = Bounds::of(points.iter().copied());
        let pace = if bounds.duration() > 0.0 { extent(&bounds) / bounds.duration() } else { 0.0 };
        for point in &mut points {
            point[TIME] = (point[TIME] - bounds.low[TIME]) * pace;
            *point = self.times(*point);
        }
        points
    }

    /// A place of the metric with the stretch of space undone.
    pub(super) fn unstretched(&self, mut place: Point) -> Point {
        linalg::backward(self.in_space().0.as_flattened(), &mut place);
        place
    }

    /// The length of a lag in space.
    pub(super) fn length(&self, lag: Point) -> f64 {
        squared_distance(self.times(lag)).sqrt()
    }

    #[inline]
    fn times(&self, [x, y, z, t]: Point) -> Point {
        self.0.map(|row| row[0] * x + row[1] * y + row[2] * z + row[3] * t)
    }
}

fn extent(bounds: &Bounds) -> f64 {
    if bounds.extent() > 0.0 { bounds.extent() } else { 1.0 }
}
