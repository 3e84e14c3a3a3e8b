//! Some columns of the covariance matrices, laid out for the sparse products.

use std::ops::Range;

use super::line::{Line, TILE};
use crate::geometry::{Marks, Point, lag};
use crate::model::{Evaluator, Form, Workspace, variances};
use crate::{Result, parallel};

/// The covariance matrix of a model plus a diagonal. Either may be absent.
///
/// An unbounded model has a generalised covariance, which is right for forms in differences alone.
pub struct Covariance<'a> {
    pub model: Option<Evaluator<'a>>,
    pub diagonal: Option<&'a [f64]>,
}

impl Covariance<'_> {
    /// The variance of each of these rows.
    pub(super) fn variances(&self, rows: &[u32], marks: Marks) -> Vec<f64> {
        let sills = self.model.as_ref().map(|at| variances(at, 1, rows.len(), marks));
        let parts = || [sills.as_deref(), self.diagonal].into_iter().flatten();
        rows.iter().map(|&row| parts().map(|part| part[row as usize]).sum()).collect()
    }
}

/// A row's place and its marks.
pub type Site<'a> = (Point, &'a [f64]);

/// The columns of one band, with a line for each row.
pub struct Panel {
    pub lines: Vec<Line>,
    /// Which lines are not all zero. Beyond a finite range they are, and products skip them.
    pub live: Vec<bool>,
}

/// The panels of some consecutive bands, for each model.
pub struct Slab {
    pub bands: Range<usize>,
    panels: Vec<Vec<Panel>>,
}

impl Slab {
    pub fn new(
        points: &[Site],
        models: &[(&Covariance, Vec<f64>)],
        bands: Range<usize>,
    ) -> Result<Self> {
        let panels = parallel::each(bands.clone(), |band| {
            let of_model = |(covariance, variances): &(&Covariance, Vec<f64>)| {
                panel(covariance.model.as_ref(), variances, points, band * TILE)
            };
            Ok(models.iter().map(of_model).collect())
        })?;
        Ok(Slab { bands, panels })
    }

    pub fn panels(&self, band: usize) -> &[Panel] {
        &self.panels[band - self.bands.start]
    }
}

/// Columns beyond the last repeat it. They only ever meet the zeros of rows beyond the last.
fn panel(at: Option<&Evaluator>, variances: &[f64], points: &[Site], first: usize) -> Panel {
    let n = points.len();
    let columns: [Site; TILE] = std::array::from_fn(|j| points[(first + j).min(n - 1)]);
    let lags = (0..n * TILE).map(|cell| {
        let (from, to) = (&points[cell / TILE], &columns[cell % TILE]);
        (lag(&from.0, &to.0), [from.1, to.1])
    });
    let mut lines = Vec::with_capacity(n);
    if let Some(at) = at {
        Workspace::new().each_block(at, Form::Covariance, lags, |_, (values, _)| {
            lines.extend(values.as_chunks().0.iter().map(|&line| Line(line)));
        });
    }
    lines.resize(n, Line([0.0; TILE]));
    (first..n.min(first + TILE)).for_each(|row| lines[row].0[row - first] = variances[row]);
    let live = lines.iter().map(|line| line.0.iter().any(|&x| x != 0.0)).collect();
    Panel { lines, live }
}
