//! A batch of lags with the sums of the values at each: all that a pairwise criterion reads.

use super::{shifts::Shifts, sizes::TASK, source::Pairs};
use crate::Observations;
use crate::geometry::{Point, Sites, TIME, squared_distance};
use crate::model::{Geometry, Lags};

/// Which columns the sums must have.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Needs {
    pub geometry: Geometry,
    /// Whether the squares of the values are wanted, besides their squared differences.
    pub squares: bool,
}

/// Columns with an entry for each lag. Those that are not needed are empty.
#[derive(Debug, Clone, Default)]
pub struct Sums {
    /// The number of pairs, whatever their weights.
    pub pairs: u64,
    /// The weight of every pair, unless it is 1 or already in the columns.
    pub weight: Option<f64>,
    pub distance: Vec<f64>,
    pub time: Vec<f64>,
    pub axes: [Vec<f64>; 3],
    /// The total weight at each lag. Empty if every lag has one pair.
    pub count: Vec<f64>,
    /// Σ (a − b)².
    pub differences: Vec<f64>,
    /// Σ a² and Σ b². Without error variances only their total matters, and each holds half.
    pub squares: [Vec<f64>; 2],
    /// The error variances of a and of b.
    pub errors: [Vec<f64>; 2],
}

impl Sums {
    pub fn len(&self) -> usize {
        self.distance.len()
    }

    pub fn is_empty(&self) -> bool {
        self.distance.is_empty()
    }

    pub fn lags(&self) -> Lags<'_> {
        let [x, y, z] = &self.axes;
        Lags { distance: &self.distance, time: &self.time, axes: [x, y, z, &[]], ends: [&[]; 2] }
    }

    pub fn total_weight(&self) -> f64 {
        let count = if self.count.is_empty() { self.len() as f64 } else { self.count.iter().sum() };
        count * self.weight.unwrap_or(1.0)
    }

    /// Adds the lags of another batch that has the same columns and weight.
    pub(super) fn append(&mut self, mut other: Sums) {
        self.pairs += other.pairs;
        self.columns().zip(other.columns()).for_each(|(own, more)| own.append(more));
    }

    fn columns(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        let Sums { distance, time, axes, count, differences, squares, errors, .. } = self;
        [distance, time, count, differences].into_iter().chain(axes).chain(squares).chain(errors)
    }

    /// The columns that describe some lags.
    fn at(lags: impl ExactSizeIterator<Item = Point> + Clone, geometry: Geometry) -> Sums {
        let column = |axis: usize, wanted: bool| match wanted {
            true => lags.clone().map(|lag| lag[axis]).collect(),
            false => Vec::new(),
        };
        let distance = lags.clone().map(|lag| squared_distance(lag).sqrt()).collect();
        let axes = [0, 1, 2].map(|axis| column(axis, axis < geometry.axes));
        Sums { distance, time: column(TIME, geometry.temporal), axes, ..Sums::default() }
    }

    /// The columns that describe the lags between rows, compiled for each dimension.
    fn between<const D: usize>(rows: &[[usize; 2]], sites: &Sites, geometry: Geometry) -> Sums {
        let (coords, time) =
            (sites.coords.as_chunks::<D>().0, sites.time.filter(|_| geometry.temporal));
        let lag = |&[i, j]: &[usize; 2]| {
            let mut lag = [0.0, 0.0, 0.0, time.map_or(0.0, |time| time[j] - time[i])];
            for axis in 0..D {
                lag[axis] = coords[j][axis] - coords[i][axis];
            }
            lag
        };
        Sums::at(rows.iter().map(lag), geometry)
    }

    /// One entry for each pair of rows.
    pub fn of_rows(rows: &[[usize; 2]], data: &Observations, needs: Needs) -> Sums {
        let (sites, z) = (&data.sites, data.values);
        let mut sums = match sites.dimension {
            1 => Sums::between::<1>(rows, sites, needs.geometry),
            2 => Sums::between::<2>(rows, sites, needs.geometry),
            _ => Sums::between::<3>(rows, sites, needs.geometry),
        };
        sums.pairs = rows.len() as u64;
        sums.differences = rows.iter().map(|&[i, j]| (z[i] - z[j]).powi(2)).collect();
        if needs.squares {
            sums.squares = [0, 1].map(|end| rows.iter().map(|pair| z[pair[end]].powi(2)).collect());
        }
        if let Some(errors) = data.errors {
            sums.errors = [0, 1].map(|end| rows.iter().map(|pair| errors[pair[end]]).collect());
        }
        sums
    }

    pub(super) fn of_task(pairs: &Pairs, task: usize, data: &Observations, needs: Needs) -> Sums {
        let mut rows = Vec::with_capacity(TASK);
        pairs.visit(task, |i, j| rows.push([i, j]));
        let weight = Some(pairs.weight(task)).filter(|&weight| weight != 1.0);
        Sums { weight, ..Sums::of_rows(&rows, data, needs) }
    }

    /// One entry for each class that has pairs. A model without axes cannot tell a time lag from
    /// its opposite, so for it those two classes share an entry.
    pub(super) fn of_classes(
        shifts: &Shifts,
        task: usize,
        cells: &[f64],
        gaps: bool,
        needs: Needs,
    ) -> Sums {
        let mut found: Vec<(usize, [f64; 3])> = Vec::with_capacity(shifts.tasks[task].len());
        for class in shifts.tasks[task].clone() {
            let sums = shifts.sums(class, cells, gaps, needs.squares);
            match found.last_mut() {
                Some((last, total)) if needs.geometry.axes == 0 && shifts.mirror(*last, class) => {
                    (0..3).for_each(|k| total[k] += sums[k]);
                }
                _ if sums[0] > 0.0 => found.push((class, sums)),
                _ => {}
            }
        }
        let weight = shifts.weight(task);
        let column = |k: usize, factor: f64| {
            found.iter().map(|(_, sums)| weight * factor * sums[k]).collect()
        };
        let mut sums = Sums::at(found.iter().map(|(class, _)| shifts.lag(*class)), needs.geometry);
        sums.pairs = found.iter().map(|(_, sums)| sums[0] as u64).sum();
        (sums.count, sums.differences) = (column(0, 1.0), column(1, 1.0));
        if needs.squares {
            sums.squares = [column(2, 0.5), column(2, 0.5)];
        }
        sums
    }
}
