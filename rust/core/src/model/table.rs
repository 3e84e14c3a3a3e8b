//! A model between each of some sites and each of some others, in parallel.

use super::{Evaluator, Form, Workspace};
use crate::geometry::{Sites, lag};
use crate::{Result, parallel};

/// Each task evaluates this many lags.
const TASK: usize = 16_384;

/// `layers` tables of `first` by `second`: the values, then the derivatives.
pub fn table(
    at: &Evaluator,
    form: Form,
    layers: usize,
    first: &Sites,
    second: &Sites,
) -> Result<Vec<f64>> {
    let (n, size) = (second.len(), first.len() * second.len());
    let mut out = vec![0.0; layers * size];
    let mut pieces: Vec<_> =
        out.chunks_mut(size.max(1)).map(|layer| layer.chunks_mut(TASK)).collect();
    let tasks = (0..size)
        .step_by(TASK)
        .map(|start| (start, pieces.iter_mut().filter_map(Iterator::next).collect::<Vec<_>>()));
    parallel::each(tasks, |(start, mut piece)| {
        let end = start + piece[0].len();
        let lags = (start / n..end.div_ceil(n)).flat_map(|i| {
            let (from, columns) = (first.point(i), start.saturating_sub(i * n)..n.min(end - i * n));
            columns.map(move |j| lag(&from, &second.point(j)))
        });
        let mut workspace =
            if layers > 1 { Workspace::with_gradient(at.model) } else { Workspace::new() };
        workspace.each_block(at, form, lags, |done, (values, gradient)| {
            let rows =
                std::iter::once(values).chain(gradient.iter().map(|row| &row[..values.len()]));
            piece
                .iter_mut()
                .zip(rows)
                .for_each(|(out, row)| out[done..][..row.len()].copy_from_slice(row));
        });
        Ok(())
    })?;
    Ok(out)
}
