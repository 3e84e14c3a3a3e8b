//! A linear map of space and time under which near means correlated.
//!
//! It is read off the evaluator, so it suits any model: one contour of the semivariogram, at about
//! the size of a neighbourhood, is taken to the unit sphere. That is exact for a geometric
//! anisotropy, a metric model and advection, and a compromise for sums and products.

use crate::geometry::{Bounds, Point, Sites, TIME, canonical_order, lag, squared_distance};
use crate::linalg;
use crate::model::{Evaluator, Form, Workspace};

/// Contours are sought between these multiples of the size of the data.
const NEAREST: f64 = 1e-9;
const FARTHEST: f64 = 1e3;
/// How many rows are looked at to balance space against time.
const PROBES: usize = 15;

#[derive(Debug, Clone, PartialEq)]
pub struct Embedding {
    /// Upper triangular; it undoes the anisotropy.
    stretch: [[f64; 3]; 3],
    /// The velocity of the field, after the stretch.
    drift: [f64; 3],
    /// The distance that a unit of time is worth: zero for a model of space alone.
    speed: f64,
    /// Times count from here, so that the drift loses no digits.
    epoch: f64,
}

impl Embedding {
    const IDENTITY: Embedding = Embedding {
        stretch: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
        drift: [0.0; 3],
        speed: 0.0,
        epoch: 0.0,
    };

    /// For neighbourhoods of about `count` of these sites. An isotropic model leaves space as it is.
    pub fn new(at: &Evaluator, sites: &Sites, count: usize) -> Self {
        let (geometry, mut embedding) = (at.model.geometry, Self::IDENTITY);
        if sites.is_empty() || (geometry.axes == 0 && !geometry.temporal) {
            return embedding;
        }
        let bounds = sites.bounds();
        let mut contour = Contour::new(at, &bounds, count as f64 / sites.len() as f64);
        embedding.stretch = contour.stretch();
        if geometry.temporal {
            let velocity = contour.velocity(&embedding.stretch);
            embedding.drift = embedding.stretched(&velocity);
            embedding.epoch = bounds.low[TIME];
            let (slowest, fastest) = embedding.speeds_that_mix(sites, count);
            embedding.speed = contour.speed(velocity).max(slowest).min(fastest);
        }
        embedding
    }

    /// A point in the new space, where distance is `geometry::squared_length`.
    #[inline]
    pub fn place(&self, point: &Point) -> Point {
        let ([x, y, z], time) = (self.stretched(point), point[TIME] - self.epoch);
        let [vx, vy, vz] = self.drift;
        [x - vx * time, y - vy * time, z - vz * time, self.speed * time]
    }

    #[inline]
    fn stretched(&self, point: &Point) -> [f64; 3] {
        self.stretch.map(|row| row[0] * point[0] + row[1] * point[1] + row[2] * point[2])
    }

    /// The speeds between which neither one site nor one time fills half of a neighbourhood.
    fn speeds_that_mix(&self, sites: &Sites, count: usize) -> (f64, f64) {
        let points: Vec<Point> = sites.points().collect();
        let order = canonical_order(&points, &[]);
        let (mut slowest, mut fastest): (Vec<f64>, Vec<f64>) = (0..PROBES)
            .map(|k| points[order[(2 * k + 1) * order.len() / (2 * PROBES)] as usize])
            .map(|probe| self.speeds_around(&probe, &points, count / 2))
            .unzip();
        let median = |speeds: &mut [f64]| ranked(speeds, PROBES / 2).unwrap_or(0.0);
        // The margins keep a site and a time from tying for the last place.
        (1.03 * median(&mut slowest), 0.97 * median(&mut fastest))
    }

    fn speeds_around(&self, probe: &Point, points: &[Point], most: usize) -> (f64, f64) {
        let (mut same_site, mut same_time) = (Vec::new(), Vec::new());
        let (mut next_site, mut next_time) = (f64::INFINITY, f64::INFINITY);
        for point in points {
            let apart = lag(probe, point);
            let ([x, y, z], wait) = (self.stretched(&apart), apart[TIME].abs());
            let squared = squared_distance([x, y, z, 0.0]);
            match (squared > 0.0, wait > 0.0) {
                (false, true) => same_site.push(wait),
                (true, false) => same_time.push(squared),
                _ => {}
            }
            next_site = if squared > 0.0 { next_site.min(squared) } else { next_site };
            next_time = if wait > 0.0 { next_time.min(wait) } else { next_time };
        }
        let longest = ranked(&mut same_site, most).filter(|_| next_site.is_finite());
        let widest = ranked(&mut same_time, most).filter(|_| next_time.is_finite());
        (
            longest.map_or(0.0, |wait| next_site.sqrt() / wait),
            widest.map_or(f64::INFINITY, |squared| squared.sqrt() / next_time),
        )
    }
}

/// The value with `rank` smaller ones, if there are so many.
fn ranked(values: &mut [f64], rank: usize) -> Option<f64> {
    (rank < values.len()).then(|| *values.select_nth_unstable_by(rank, f64::total_cmp).1)
}

/// The lags at which the semivariogram reaches one level.
struct Contour<'a> {
    at: &'a Evaluator<'a>,
    workspace: Workspace,
    /// The extent of the data for each axis of space, then their duration.
    size: Point,
    /// Zero if the model has no structure at all.
    level: f64,
}

impl<'a> Contour<'a> {
    /// The contour around a `share` of the data, but no higher than halfway to any sill.
    fn new(at: &'a Evaluator, bounds: &Bounds, share: f64) -> Self {
        let positive = |size: f64| if size > 0.0 { size } else { 1.0 };
        let (extent, duration) = (positive(bounds.extent()), positive(bounds.duration()));
        let size = [extent, extent, extent, duration];
        let mut contour = Contour { at, workspace: Workspace::typical(at.model), size, level: 0.0 };
        let geometry = at.model.geometry;
        let axes: Vec<usize> =
            (0..geometry.axes.max(1)).chain(geometry.temporal.then_some(TIME)).collect();
        let filled = bounds.sides().iter().filter(|&&side| side > 0.0).count().max(1);
        let near = 0.4 * share.min(1.0).powf(1.0 / filled as f64);
        let base = contour.variogram([0.0; 4]);
        let mut rises = |reach: f64| -> Vec<f64> {
            let rises = axes.iter().map(|&k| contour.variogram(along(k, reach * size[k])) - base);
            rises.filter(|&rise| rise > 1e-12 * base).collect()
        };
        let (local, whole) = (rises(near), rises(FARTHEST));
        if !local.is_empty() {
            let typical = (local.iter().map(|x| x.ln()).sum::<f64>() / local.len() as f64).exp();
            contour.level = base + whole.iter().fold(typical, |low, &rise| low.min(0.5 * rise));
        }
        contour
    }

    /// The semivariance just beside a lag, so that no nugget of a site or of a time stands out.
    fn variogram(&mut self, lag: Point) -> f64 {
        let beside = std::array::from_fn(|k| match k {
            0 | TIME => lag[k] + 1e-4 * NEAREST * self.size[k],
            _ => lag[k],
        });
        let mut value = [0.0];
        self.workspace.fill(self.at, Form::Variogram, [beside], &mut value);
        value[0]
    }

    /// The first multiple of `direction` that reaches the contour.
    fn reach(&mut self, direction: Point) -> f64 {
        if self.level == 0.0 {
            return 1.0;
        }
        let mut inside = |times: f64| self.variogram(direction.map(|x| x * times)) < self.level;
        let mut outer = NEAREST;
        while outer < FARTHEST && inside(outer) {
            outer *= 2.0;
        }
        let mut inner = 0.5 * outer;
        for _ in 0..44 {
            let middle = 0.5 * (inner + outer);
            *(if inside(middle) { &mut inner } else { &mut outer }) = middle;
        }
        outer
    }

    /// A matrix A with |Ah| = 1 on the contour, from its radii along the axes and the diagonals.
    fn stretch(&mut self) -> [[f64; 3]; 3] {
        let (d, extent) = (self.at.model.geometry.axes, self.size[0]);
        let radii: [f64; 3] =
            std::array::from_fn(|k| extent * self.reach(along(if k < d { k } else { 0 }, extent)));
        // The quadratic form, in units of those radii.
        let mut form = Embedding::IDENTITY.stretch;
        for (i, j) in [(0, 1), (0, 2), (1, 2)].into_iter().filter(|&(_, j)| j < d) {
            let [with, against] = [1.0, -1.0].map(|sign| {
                let mut diagonal = along(i, radii[i]);
                diagonal[j] = sign * radii[j];
                self.reach(diagonal).powi(-2)
            });
            form[i][j] = (with - against) / (with + against);
        }
        if linalg::cholesky(form.as_flattened_mut(), 3, 1e-10).is_err() {
            form = Embedding::IDENTITY.stretch;
        }
        form.map(|row| std::array::from_fn(|k| row[k] / radii[k]))
    }

    /// The velocity at which the peak of the correlation moves, by a compass search.
    fn velocity(&mut self, stretch: &[[f64; 3]; 3]) -> Point {
        let axes = self.at.model.geometry.axes;
        let wait = self.size[TIME] * self.reach(along(TIME, self.size[TIME]));
        let lag_at = |mut peak: [f64; 3]| {
            linalg::backward(stretch.as_flattened(), &mut peak);
            [peak[0], peak[1], peak[2], wait]
        };
        let (mut peak, mut step) = ([0.0; 3], 0.5);
        let mut lowest = self.variogram(lag_at(peak));
        for _ in 0..200 {
            let before = lowest;
            for (axis, sign) in (0..axes).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
                let mut trial = peak;
                trial[axis] += sign * step;
                let value = self.variogram(lag_at(trial));
                if value < lowest * (1.0 - 1e-9) {
                    (peak, lowest) = (trial, value);
                }
            }
            step *= if lowest < before { 1.0 } else { 0.5 };
            if step < 1e-3 {
                break;
            }
        }
        lag_at(peak).map(|x| x / wait)
    }

    /// One over the time to the contour when moving with the field. A frozen field gets a floor.
    fn speed(&mut self, velocity: Point) -> f64 {
        let duration = self.size[TIME];
        let moving = self.reach(velocity.map(|x| x * duration));
        1.0 / (duration * moving.min(30.0 * self.reach(along(TIME, duration))))
    }
}

fn along(axis: usize, length: f64) -> Point {
    std::array::from_fn(|k| if k == axis { length } else { 0.0 })
}
