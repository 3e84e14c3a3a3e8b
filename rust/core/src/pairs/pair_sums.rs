//! All the batches of sums of one data set: stored, or made afresh at each pass.

use std::borrow::Cow;
use std::sync::Arc;

use super::sizes::{MOST_PAIRS, TASK, check_count};
use super::source::Pairs;
use super::sums::{Needs, Sums};
use crate::geometry::Sites;
use crate::{Observations, Result, memory, parallel};

/// Sums that would take more bytes than this are streamed.
const MOST_STORED: f64 = 5e8;

/// It borrows nothing, so it can outlive the data.
pub struct PairSums {
    batches: Batches,
    pub needs: Needs,
    /// The number of pairs.
    pub pairs: u64,
    /// The sum of their weights.
    pub weight: f64,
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
        let needed = pairs.size() * (8 * columns) as f64;
        if needed <= bytes && memory::has_room(needed) {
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
                        && last.count.is_empty() == batch.count.is_empty()
                        && last.weight == batch.weight =>
                {
                    last.append(batch);
                }
                _ => joined.push(batch),
            }
        }
        Self::counted(Batches::Stored(joined), needs)
    }

    fn counted(batches: Batches, needs: Needs) -> Result<Self> {
        let mut sums = PairSums { batches, needs, pairs: 0, weight: 0.0, longest: 0.0 };
        let longest = |sums: &Sums| {
            sums.distance.iter().map(|d| d.to_bits()).max().map_or(0.0, f64::from_bits)
        };
        for (pairs, weight, longest) in
            sums.map(|batch| Ok((batch.pairs, batch.total_weight(), longest(batch))))?
        {
            sums.weight += weight;
            (sums.pairs, sums.longest) = (sums.pairs + pairs, sums.longest.max(longest));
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
                let sites = Sites {
                    coords: coords.unwrap_or_default(),
                    dimension: *dimension,
                    time,
                    marks: Default::default(),
                };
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
