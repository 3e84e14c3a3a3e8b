//! Local kriging and cokriging. One variable is the case p = 1.
//!
//! A *cell* is one variable in one row. Each target gets weights for the cells near it, and the
//! weights are applied to several columns at once: the values, and the terms of the trend.

mod increments;
mod matrices;
mod search;
mod slots;
mod system;

pub use search::Search;

use crate::geometry::{Marks, Point, Sites};
use crate::model::Evaluator;
use crate::vector::LANES;
use crate::{Result, memory, parallel};
use system::System;

/// Each task predicts this many targets.
const TASK: usize = 32 * LANES;

/// One term of C(h) = Σ B c(h): a model, and its p × p sills B.
pub struct Structure<'a> {
    pub at: Evaluator<'a>,
    pub sills: &'a [f64],
}

/// The data, one variable after another.
pub struct Cells<'a> {
    pub sites: Sites<'a>,
    /// The cells of one row share its nugget.
    pub rows: &'a [u32],
    pub errors: &'a [f64],
    /// For each cell and variable, whether a target at the cell's site is part of its row.
    pub shared: &'a [bool],
    /// What is to be weighted: `width` numbers for each cell.
    pub columns: &'a [f64],
    pub width: usize,
}

/// What is predicted at each target.
pub struct Quantity<'a> {
    pub structures: Vec<Structure<'a>>,
    /// It is the average over these offsets from the target, with these weights.
    pub support: Vec<(Point, f64)>,
    /// For each variable, its covariance with itself, in the form that the system uses. Under a
    /// model that varies there are as many for each target.
    pub own: &'a [f64],
    /// For a model that varies: those at each offset of one target after another.
    pub marks: Marks<'a>,
    pub has_mean: bool,
    /// Whether it may be part of a row of the data, and so share the nugget.
    pub has_nugget: bool,
}

/// For cross-validation: the fold of each cell, and the cell that each target stands for.
pub type Folds<'a> = (&'a [u32], &'a [u32]);

pub struct Kriging<'a> {
    pub cells: Cells<'a>,
    pub structures: Vec<Structure<'a>>,
    /// One for each variable.
    pub searches: Vec<&'a Search>,
    /// Whether each variable has an unknown constant mean.
    pub ordinary: bool,
}

/// The results for m targets.
pub struct Kriged {
    /// m × p × `width`.
    pub columns: Vec<f64>,
    /// m × p.
    pub variances: Vec<f64>,
    /// The largest share of a variance that had to be added to it.
    pub jitter: f64,
}

impl Kriging<'_> {
    /// Whether −γ stands in for the covariance: they must differ by a constant that cancels.
    fn by_variogram(&self) -> bool {
        self.ordinary && self.cells.sites.marks.width == 0
    }

    /// It is quickest if targets that are near each other are also near in the list.
    pub fn predict(
        &self,
        targets: &Sites,
        quantity: &Quantity,
        folds: Option<Folds>,
    ) -> Result<Kriged> {
        let (p, width) = (self.searches.len(), self.cells.width);
        let slots = p + self.searches.iter().map(|search| search.count).sum::<usize>();
        let matrices = parallel::threads().min(targets.len().div_ceil(TASK)) * LANES;
        let numbers = matrices * slots * slots + targets.len() * p * (width + 1);
        memory::check(8.0 * numbers as f64, "local kriging", "Use fewer neighbors, or fields")?;
        let mut columns = vec![0.0; targets.len() * p * width];
        let mut variances = vec![0.0; targets.len() * p];
        let tasks = columns.chunks_mut(TASK * p * width).zip(variances.chunks_mut(TASK * p));
        let jitters = parallel::each(tasks.enumerate(), |(task, (columns, variances))| {
            let (mut system, mut jitter) = (System::new(self, quantity), 0.0);
            let batches =
                columns.chunks_mut(LANES * p * width).zip(variances.chunks_mut(LANES * p));
            for ((columns, variances), first) in batches.zip((task * TASK..).step_by(LANES)) {
                parallel::checkpoint()?;
                system.slots.gather(
                    self,
                    targets,
                    quantity,
                    first..first + variances.len() / p,
                    folds,
                );
                jitter = system.factor()?.max(jitter);
                system.write(columns, variances);
            }
            Ok(jitter)
        })?;
        Ok(Kriged { columns, variances, jitter: jitters.into_iter().fold(0.0, f64::max) })
    }
}
