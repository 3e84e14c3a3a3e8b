//! The pairs with their rows, sorted so that each batch needs one formula.

use crate::geometry::Marks;
use crate::model::Geometry;
use crate::pairs::{Needs, Pairs, Sums};
use crate::{Error, Observations, Result, parallel};

/// A batch is a task, and a term may take a microsecond.
const LONGEST: usize = 2048;
const MOST_PAIRS: f64 = 1e8;

pub struct Batch {
    pub rows: Vec<[usize; 2]>,
    pub sums: Sums,
    pub weight: f64,
}

pub struct Batches {
    pub(super) list: Vec<Batch>,
    /// A copy of the sites' marks, with their width.
    marks: (Vec<f64>, usize),
}

impl Batches {
    /// A row's class is 0 or 1. With any other, it is left out.
    ///
    /// About one pair in `every` is kept, and it weighs that much more.
    pub fn new(
        pairs: &Pairs,
        data: &Observations,
        geometry: Geometry,
        classes: &[u8],
        every: usize,
    ) -> Result<Self> {
        if pairs.size() > MOST_PAIRS {
            return Err(Error::Data(format!(
                "these limits select about {:.1e} pairs. With limits of detection, a family or \
                 robust=True each is taken singly, and the most is {MOST_PAIRS:.0e}. Use tighter \
                 limits, or fit a list of parts of the data",
                pairs.size()
            )));
        }
        let parts = parallel::each(0..pairs.tasks(), |task| {
            let (mut sorted, mut seen) = ([const { Vec::new() }; 3], 0);
            pairs.visit(task, |i, j| {
                let (first, second) = (classes[i], classes[j]);
                if seen % every == 0 && first.max(second) <= 1 {
                    let rows = if first <= second { [i, j] } else { [j, i] };
                    sorted[usize::from(first + second)].push(rows);
                }
                seen += 1;
            });
            let weight = pairs.weight(task) * seen as f64 / seen.div_ceil(every) as f64;
            let batch = |rows: &[[usize; 2]]| {
                let sums = Sums::of_rows(rows, data, Needs { geometry, squares: false });
                let sums = Sums { differences: Vec::new(), errors: Default::default(), ..sums };
                Batch { rows: rows.to_vec(), sums, weight }
            };
            Ok(sorted.iter().flat_map(|rows| rows.chunks(LONGEST)).map(batch).collect::<Vec<_>>())
        })?;
        let marks = (data.sites.marks.values.to_vec(), data.sites.marks.width);
        Ok(Batches { list: parts.into_iter().flatten().collect(), marks })
    }

    pub fn marks(&self) -> Marks<'_> {
        Marks { values: &self.marks.0, width: self.marks.1 }
    }

    pub fn pairs(&self) -> usize {
        self.list.iter().map(|batch| batch.rows.len()).sum()
    }

    pub fn weight(&self) -> f64 {
        self.list.iter().map(|batch| batch.weight * batch.rows.len() as f64).sum()
    }

    pub fn longest(&self) -> f64 {
        self.list.iter().flat_map(|batch| &batch.sums.distance).fold(0.0, |most, &x| x.max(most))
    }
}
