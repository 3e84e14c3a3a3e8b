//! The covariance matrix of a few rows, with its derivatives if they are wanted.

use crate::geometry::{Point, lag};
use crate::model::{Evaluator, Form, Model, Workspace};

/// Room for the matrices of one neighbourhood after another. Keep one for each task.
#[derive(Default)]
pub struct SmallCovariance {
    workspace: Workspace,
    derivatives: usize,
    packed: Vec<f64>,
    layers: Vec<f64>,
}

impl SmallCovariance {
    pub fn with_gradient(model: &Model) -> Self {
        let workspace = Workspace::with_gradient(model);
        SmallCovariance { workspace, derivatives: model.free.len(), ..Self::default() }
    }

    /// The m × m matrix by rows, followed by its derivative by each free parameter, if asked for.
    ///
    /// `errors` holds each row's error variance, or is empty. Only the upper triangles are written,
    /// which is what `linalg::cholesky` reads. An unbounded model gives a generalised covariance.
    pub fn of(&mut self, at: &Evaluator, points: &[Point], errors: &[f64]) -> &mut [f64] {
        let (m, layers) = (points.len(), 1 + self.derivatives);
        let pairs = m * m.saturating_sub(1) / 2;
        self.packed.resize(layers * pairs, 0.0);
        self.layers.resize(layers * m * m, 0.0);
        let lags = (0..m).flat_map(|i| points[i + 1..].iter().map(move |to| lag(&points[i], to)));
        self.workspace.each_block(at, Form::Covariance, lags, |start, (values, gradient)| {
            let rows = [values].into_iter().chain(gradient.iter().map(|row| &row[..values.len()]));
            for (layer, row) in self.packed.chunks_mut(pairs).zip(rows) {
                layer[start..start + row.len()].copy_from_slice(row);
            }
        });
        let mut packed = &self.packed[..];
        for (k, layer) in self.layers.chunks_mut((m * m).max(1)).enumerate() {
            for (i, row) in layer.chunks_mut(m).enumerate() {
                row[i] = match k {
                    0 => at.variance + errors.get(i).unwrap_or(&0.0),
                    _ => at.variance_gradient[k - 1],
                };
                let (own, rest) = packed.split_at(m - 1 - i);
                row[i + 1..].copy_from_slice(own);
                packed = rest;
            }
        }
        &mut self.layers
    }
}
