//! Batches of lags with the sums of the values at each: all that a pairwise criterion reads.

use std::borrow::Cow;
use std::sync::Arc;

use super::{MOST_PAIRS, Pairs, Shifts, TASK, check_count};
use crate::geometry::{Point, Sites, TIME, squared_distance};
use crate::model::{Geometry, Lags};
use crate::{Observations, Result, parallel};

/// Sums that would take more bytes than this are made afresh at each pass.
const MOST_STORED: f64 = 5e8;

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
    pub distance: Vec<f64>,
    pub time: Vec<f64>,
    pub axes: [Vec<f64>; 3],
    /// Empty if every lag has one pair.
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
        Lags { distance: &self.distance, time: &self.time, axes: [x, y, z, &[]] }
    }

    pub fn pairs(&self) -> f64 {
        if self.count.is_empty() { self.len() as f64 } else { self.count.iter().sum() }
    }

    pub(super) fn columns(&self) -> [&Vec<f64>; 11] {
        let Sums {
            distance,
            time,
            axes: [x, y, z],
            count,
            differences,
            squares: [a, b],
            errors: [e, f],
        } = self;
        [distance, time, x, y, z, count, differences, a, b, e, f]
    }

    pub(super) fn columns_mut(&mut self) -> [&mut Vec<f64>; 11] {
        let Sums {
            distance,
            time,
            axes: [x, y, z],
            count,
            differences,
            squares: [a, b],
            errors: [e, f],
        } = self;
        [distance, time, x, y, z, count, differences, a, b, e, f]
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
        sums.differences = rows.iter().map(|&[i, j]| (z[i] - z[j]).powi(2)).collect();
        if needs.squares {
            sums.squares = [0, 1].map(|end| rows.iter().map(|pair| z[pair[end]].powi(2)).collect());
        }
        if let Some(errors) = data.errors {
            sums.errors = [0, 1].map(|end| rows.iter().map(|pair| errors[pair[end]]).collect());
        }
        sums
    }

    fn of_task(pairs: &Pairs, task: usize, data: &Observations, needs: Needs) -> Sums {
        let mut rows = Vec::with_capacity(TASK);
        pairs.visit(task, |i, j| rows.push([i, j]));
        Sums::of_rows(&rows, data, needs)
    }

    /// One entry for each class that has pairs.
    fn of_classes(shifts: &Shifts, task: usize, cells: &[f64], gaps: bool, needs: Needs) -> Sums {
        let found =
            shifts.tasks[task].clone().map(|k| (k, shifts.sums(k, cells, gaps, needs.squares)));
        let found: Vec<_> = found.filter(|(_, sums)| sums[0] > 0.0).collect();
        let column =
            |k: usize, factor: f64| found.iter().map(|(_, sums)| factor * sums[k]).collect();
        let mut sums = Sums::at(found.iter().map(|(class, _)| shifts.lag(*class)), needs.geometry);
        (sums.count, sums.differences) = (column(0, 1.0), column(1, 1.0));
        if needs.squares {
            sums.squares = [column(2, 0.5), column(2, 0.5)];
        }
        sums
    }
}

/// The sums of one data set, in batches. It borrows nothing, so it can outlive the data.
pub struct PairSums {
    batches: Batches,
    pub needs: Needs,
    /// The number of pairs.
    pub pairs: u64,
    /// The longest distance among them.
    pub longest: f64,
}

enum Batches {
    Stored(Vec<Sums>),
    Streamed { pairs: Arc<Pairs>, dimension: usize, columns: [Option<Vec<f64>>; 4] },
}

impl PairSums {
    pub fn new(pairs: &Arc<Pairs>, data: &Observations, needs: Needs) -> Result<Self> {
        Self::in_memory(pairs, data, needs, MOST_STORED)
    }

    /// The same, but streamed if storing them would take more than `bytes`.
    pub fn in_memory(
        pairs: &Arc<Pairs>,
        data: &Observations,
        needs: Needs,
        bytes: f64,
    ) -> Result<Self> {
        let tasks = 0..pairs.tasks();
        if let (Pairs::Shifts(shifts), None) = (&**pairs, data.errors) {
            let cells = shifts.lattice.arrange(data.values);
            let gaps = cells.len() > data.values.len();
            let batches =
                parallel::each(tasks, |k| Ok(Sums::of_classes(shifts, k, &cells, gaps, needs)));
            return Self::stored(batches?, needs);
        }
        check_count(pairs.size(), MOST_PAIRS)?;
        let optional = 2 * usize::from(needs.squares) + 2 * usize::from(data.errors.is_some());
        let columns = 2 + needs.geometry.axes + usize::from(needs.geometry.temporal) + optional;
        if pairs.size() * (8 * columns) as f64 <= bytes {
            let batches = parallel::each(tasks, |task| Ok(Sums::of_task(pairs, task, data, needs)));
            return Self::stored(batches?, needs);
        }
        let columns = [Some(data.sites.coords), data.sites.time, Some(data.values), data.errors];
        let (dimension, columns) = (data.sites.dimension, columns.map(|c| c.map(<[f64]>::to_vec)));
        Self::counted(Batches::Streamed { pairs: pairs.clone(), dimension, columns }, needs)
    }

    /// Sums that are already made. Short batches are joined, so that each is worth a task.
    pub fn stored(batches: Vec<Sums>, needs: Needs) -> Result<Self> {
        let mut joined: Vec<Sums> = Vec::new();
        for batch in batches.into_iter().filter(|batch| !batch.is_empty()) {
            match joined.last_mut() {
                Some(last)
                    if last.len() + batch.len() <= TASK
                        && last.count.is_empty() == batch.count.is_empty() =>
                {
                    last.columns_mut()
                        .into_iter()
                        .zip(batch.columns())
                        .for_each(|(a, b)| a.extend(b));
                }
                _ => joined.push(batch),
            }
        }
        Self::counted(Batches::Stored(joined), needs)
    }

    fn counted(batches: Batches, needs: Needs) -> Result<Self> {
        let mut sums = PairSums { batches, needs, pairs: 0, longest: 0.0 };
        let longest = |sums: &Sums| {
            sums.distance.iter().map(|d| d.to_bits()).max().map_or(0.0, f64::from_bits)
        };
        for (pairs, longest) in sums.map(|batch| Ok((batch.pairs(), longest(batch))))? {
            (sums.pairs, sums.longest) = (sums.pairs + pairs as u64, sums.longest.max(longest));
        }
        Ok(sums)
    }

    pub fn batches(&self) -> usize {
        match &self.batches {
            Batches::Stored(batches) => batches.len(),
            Batches::Streamed { pairs, .. } => pairs.tasks(),
        }
    }

    pub fn batch(&self, index: usize) -> Cow<'_, Sums> {
        match &self.batches {
            Batches::Stored(batches) => Cow::Borrowed(&batches[index]),
            Batches::Streamed { pairs, dimension, columns } => {
                let [coords, time, values, errors] = columns.each_ref().map(Option::as_deref);
                let sites =
                    Sites { coords: coords.unwrap_or_default(), dimension: *dimension, time };
                let data = Observations { sites, values: values.unwrap_or_default(), errors };
                Cow::Owned(Sums::of_task(pairs, index, &data, self.needs))
            }
        }
    }

    /// Runs `task` on each batch in parallel, and returns the results in order.
    pub fn map<T: Send>(&self, task: impl Fn(&Sums) -> Result<T> + Sync) -> Result<Vec<T>> {
        parallel::each(0..self.batches(), |index| task(&self.batch(index)))
    }
}
