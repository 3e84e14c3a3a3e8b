//! A model between each of some sites and each of some others, in parallel.

use std::ops::Range;

use super::{Ends, Evaluator, Form, Pair, Workspace};
use crate::geometry::{Marks, Sites, lag};
use crate::vector::BLOCK;
use crate::{Result, parallel};

/// Each task evaluates this many lags.
const TASK: usize = 16_384;

/// `layers` tables of `first` by `second`: the values, then the derivatives.
///
/// If `second` alone has marks, they are those of both sites of each lag.
pub fn table(
    at: &Evaluator,
    form: Form,
    layers: usize,
    first: &Sites,
    second: &Sites,
) -> Result<Vec<f64>> {
    let n = second.len();
    in_layers(at, form, layers, first.len() * n, |Range { start, end }| {
        (start / n..end.div_ceil(n)).flat_map(move |i| {
            let (from, columns) = (first.point(i), start.saturating_sub(i * n)..n.min(end - i * n));
            columns.map(move |j| {
                let own =
                    if first.marks.width > 0 { first.marks.of(i) } else { second.marks.of(j) };
                (lag(&from, &second.point(j)), [own, second.marks.of(j)])
            })
        })
    })
}

/// `layers` rows with an entry for each of some pairs of sites.
pub fn at_pairs(
    at: &Evaluator,
    form: Form,
    layers: usize,
    sites: &Sites,
    pairs: &[[u32; 2]],
) -> Result<Vec<f64>> {
    in_layers(at, form, layers, pairs.len(), |some| {
        pairs[some].iter().map(|&[i, j]| sites.pair(i as usize, j as usize))
    })
}

/// The model at `len` lags, of which `lags` gives any stretch.
fn in_layers<I: Iterator<Item: Pair>>(
    at: &Evaluator,
    form: Form,
    layers: usize,
    len: usize,
    lags: impl Fn(Range<usize>) -> I + Sync,
) -> Result<Vec<f64>> {
    let mut out = vec![0.0; layers * len];
    let mut cut: Vec<_> = out.chunks_mut(len.max(1)).map(|layer| layer.chunks_mut(TASK)).collect();
    let pieces = (0..len).step_by(TASK).map(|start| {
        (start, cut.iter_mut().filter_map(Iterator::next).collect::<Vec<&mut [f64]>>())
    });
    parallel::each(pieces, |(start, mut piece)| {
        let mut workspace =
            if layers > 1 { Workspace::with_gradient(at.model) } else { Workspace::new() };
        let lags = lags(start..start + piece[0].len());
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

/// `layers` rows with an entry for each of n sites: their variances, then the derivatives.
pub fn variances(at: &Evaluator, layers: usize, n: usize, marks: Marks) -> Vec<f64> {
    if at.model.geometry.marks == 0 {
        let same = [at.variance].into_iter().chain(at.variance_gradient.iter().copied());
        return same.take(layers).flat_map(|x| std::iter::repeat_n(x, n)).collect();
    }
    let (mut out, mut ends) = (vec![0.0; layers * n], Ends::default());
    let mut workspace =
        if layers > 1 { Workspace::with_gradient(at.model) } else { Workspace::new() };
    for start in (0..n).step_by(BLOCK) {
        let len = BLOCK.min(n - start);
        (0..len).for_each(|i| ends.set(i, [marks.of(start + i); 2]));
        let (values, gradient) = workspace.variances(at, len, &ends);
        let rows = std::iter::once(values).chain(gradient.iter().map(|row| &row[..len]));
        out.chunks_mut(n).zip(rows).for_each(|(out, row)| out[start..][..len].copy_from_slice(row));
    }
    out
}
