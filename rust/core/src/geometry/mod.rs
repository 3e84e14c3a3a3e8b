//! Places and times, the lags between them, and the search for neighbours.
//!
//! Everything here is Euclidean: longitudes and latitudes arrive as chords or on a local plane.

mod kdtree;
mod lattice;
mod order;
mod ties;

pub use kdtree::{KdTree, Neighbour};
pub use lattice::{GAP, Grid, Lattice};
pub use order::canonical_order;

/// x, y, z and time, with zeros for what the data lack. A lag has the same form.
pub type Point = [f64; 4];

/// The place of time in a [`Point`].
pub const TIME: usize = 3;

/// The lag that leads from one point to another.
#[inline(always)]
pub fn lag(from: &Point, to: &Point) -> Point {
    [to[0] - from[0], to[1] - from[1], to[2] - from[2], to[3] - from[3]]
}

/// The squared length of a lag in space alone.
#[inline(always)]
pub fn squared_distance(lag: Point) -> f64 {
    lag[0] * lag[0] + lag[1] * lag[1] + lag[2] * lag[2]
}

/// The squared length of a lag, with time as a fourth axis.
#[inline(always)]
pub fn squared_length(lag: Point) -> f64 {
    (lag[0] * lag[0] + lag[1] * lag[1]) + (lag[2] * lag[2] + lag[3] * lag[3])
}

/// The places and times of n rows.
#[derive(Debug, Clone, Copy)]
pub struct Sites<'a> {
    /// n × `dimension`, by rows.
    pub coords: &'a [f64],
    pub dimension: usize,
    pub time: Option<&'a [f64]>,
    pub marks: Marks<'a>,
}

/// What a model that varies from place to place reads at each site. Other models need none.
#[derive(Debug, Clone, Copy, Default)]
pub struct Marks<'a> {
    /// n × `width`, by rows.
    pub values: &'a [f64],
    pub width: usize,
}

impl<'a> Marks<'a> {
    #[inline(always)]
    pub fn of(&self, row: usize) -> &'a [f64] {
        &self.values[row * self.width..][..self.width]
    }
}

impl<'a> Sites<'a> {
    /// The lag from one row to another with the marks of both, which serves for any model.
    #[inline(always)]
    pub fn pair(&self, from: usize, to: usize) -> (Point, [&'a [f64]; 2]) {
        (lag(&self.point(from), &self.point(to)), [self.marks.of(from), self.marks.of(to)])
    }

    pub fn len(&self) -> usize {
        self.coords.len() / self.dimension
    }

    pub fn is_empty(&self) -> bool {
        self.coords.is_empty()
    }

    #[inline(always)]
    pub fn point(&self, row: usize) -> Point {
        let time = self.time.map_or(0.0, |time| time[row]);
        match self.coords[row * self.dimension..(row + 1) * self.dimension] {
            [x] => [x, 0.0, 0.0, time],
            [x, y] => [x, y, 0.0, time],
            [x, y, z] => [x, y, z, time],
            _ => unreachable!("data have one to three dimensions"),
        }
    }

    pub fn points(&self) -> impl ExactSizeIterator<Item = Point> + Clone {
        (0..self.len()).map(|row| self.point(row))
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.points())
    }
}

/// The smallest box around some points.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bounds {
    pub low: Point,
    pub high: Point,
}

impl Bounds {
    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        let (mut low, mut high) = ([f64::INFINITY; 4], [f64::NEG_INFINITY; 4]);
        for point in points {
            for axis in 0..4 {
                low[axis] = if point[axis] < low[axis] { point[axis] } else { low[axis] };
                high[axis] = if point[axis] > high[axis] { point[axis] } else { high[axis] };
            }
        }
        Bounds { low, high }
    }

    pub fn sides(&self) -> Point {
        lag(&self.low, &self.high)
    }

    /// The diagonal in space.
    pub fn extent(&self) -> f64 {
        squared_distance(self.sides()).sqrt()
    }

    pub fn duration(&self) -> f64 {
        self.sides()[TIME]
    }

    /// Distances that differ by less than this are equal: rounding of the coordinates explains it.
    pub fn distance_slack(&self) -> f64 {
        (0..TIME).map(|axis| self.slack(axis)).sum()
    }

    /// The same for time lags.
    pub fn time_slack(&self) -> f64 {
        self.slack(TIME)
    }

    fn slack(&self, axis: usize) -> f64 {
        let largest = self.low[axis].abs().max(self.high[axis].abs());
        1e-12 * self.sides()[axis] + 4.0 * f64::EPSILON * largest
    }

    /// The shortest way from another box into this one, along each axis.
    #[inline(always)]
    pub fn gap_to_box(&self, other: &Bounds) -> Point {
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        let (below, above) = (lag(&other.high, &self.low), lag(&self.high, &other.low));
        let mut gap = [0.0; 4];
        for axis in 0..4 {
            gap[axis] = larger(larger(below[axis], above[axis]), 0.0);
        }
        gap
    }

    /// The shortest way from a point into the box, along each axis.
    #[inline(always)]
    pub fn gap(&self, point: &Point) -> Point {
        self.gap_to_box(&Bounds { low: *point, high: *point })
    }
}
