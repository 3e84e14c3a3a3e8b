//! The variance of the pairwise score.

use lagwise_core::godambe::{Along, Network, Score};
use lagwise_core::model::RowVariances;
use lagwise_core::{Result, pairs};
use numpy::{
    PyArray1, PyArray2, PyArray3, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::edge::compute;
use crate::inputs::ObservationsIn;
use crate::model::Model;
use crate::pairwise::{Pairs, kind_named};

/// The model, the values of its free parameters, the kind of likelihood, and the data.
#[derive(FromPyObject)]
struct ScoreIn<'py>(Py<Model>, Vec<f64>, String, ObservationsIn<'py>);

impl ScoreIn<'_> {
    fn compute<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(Score) -> Result<T> + Send,
    ) -> PyResult<T> {
        let (model, free) = (self.0.get(), &self.1);
        model.check(free)?;
        if free.is_empty() {
            return Err(PyValueError::new_err("a score needs a free parameter"));
        }
        let (kind, data) = (kind_named(&self.2)?, self.3.view()?);
        compute(py, || {
            let at = &model.0.at(free);
            work(Score { at, kind, data, variances: &RowVariances::new(at, data.sites.marks) })
        })
    }

    /// The numbers of free parameters and of rows.
    fn shape(&self) -> PyResult<[usize; 2]> {
        Ok([self.1.len(), self.3.view()?.values.len()])
    }
}

/// The coefficients of (a − b)², a² and b² in the scores of m pairs of rows, as 3 × p × m.
#[pyfunction]
fn coefficients<'py>(
    py: Python<'py>,
    score: ScoreIn<'py>,
    rows: PyReadonlyArray2<'py, u32>,
) -> PyResult<Bound<'py, PyArray3<f64>>> {
    let ([p, n], flat) = (score.shape()?, rows.as_slice()?);
    if rows.shape()[1] != 2 || !rows.is_c_contiguous() || flat.iter().any(|&i| i as usize >= n) {
        return Err(PyValueError::new_err("rows must be m x 2 positions, stored by rows"));
    }
    let rows: Vec<_> =
        flat.as_chunks::<2>().0.iter().map(|pair| pair.map(|i| i as usize)).collect();
    let found = score.compute(py, |score| Ok(score.coefficients(&rows)))?;
    PyArray1::from_vec(py, found).reshape([3, p, rows.len()])
}

/// Each row's share of the score, as p × n, for windows in `time` or in space.
#[pyfunction]
fn scores_by_row<'py>(
    py: Python<'py>,
    score: ScoreIn<'py>,
    pairs: &Pairs,
    time: bool,
    whole: f64,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let found = score.compute(py, |score| score.by_row(&pairs.0, Along { time, whole }))?;
    PyArray1::from_vec(py, found).reshape(score.shape()?)
}

/// The scores of k × n fields, as k × p.
#[pyfunction]
fn scores_of_fields<'py>(
    py: Python<'py>,
    score: ScoreIn<'py>,
    pairs: &Pairs,
    fields: PyReadonlyArray2<'py, f64>,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let ([p, n], values) = (score.shape()?, fields.as_slice()?);
    if fields.shape()[1] != n || !fields.is_c_contiguous() {
        return Err(PyValueError::new_err("fields must be k x n, stored by rows"));
    }
    let found = score.compute(py, |score| score.of_fields(&pairs.0, values))?;
    PyArray1::from_vec(py, found).reshape([fields.shape()[0], p])
}

/// For `count` drawn pairs, the weight that each stands for, its slopes s, and its sums v.
#[pyfunction]
fn sampled<'py>(
    py: Python<'py>,
    score: ScoreIn<'py>,
    pairs: &Pairs,
    inverse: Vec<f64>,
    count: usize,
    seed: u64,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let [p, _] = score.shape()?;
    if inverse.len() != p * p {
        return Err(PyValueError::new_err("the inverse information must be p x p"));
    }
    let found = score.compute(py, |score| score.sampled(&pairs.0, &inverse, count, seed))?;
    let shape = [found.len() / (1 + 2 * p), 1 + 2 * p];
    PyArray1::from_vec(py, found).reshape(shape)
}

/// About how many pairs there are.
#[pyfunction]
fn size(pairs: &Pairs) -> f64 {
    pairs::Pairs::size(&pairs.0)
}

type NetworkOut<'py> =
    (Vec<f64>, Bound<'py, PyArray1<u32>>, Vec<(Bound<'py, PyArray1<usize>>, Vec<[usize; 2]>, f64)>);

/// For a network without gaps: its times, its table of rows, and for each time lag the earlier
/// times, the pairs at the first of them, and their weight.
#[pyfunction]
fn network<'py>(
    py: Python<'py>,
    pairs: &Pairs,
    most_sites: usize,
) -> PyResult<Option<NetworkOut<'py>>> {
    let found = compute(py, || Ok(Network::of(&pairs.0, most_sites)))?;
    Ok(found.map(|Network { times, table, lags }| {
        let lags =
            lags.into_iter().map(|lag| (PyArray1::from_vec(py, lag.times), lag.rows, lag.weight));
        (times, PyArray1::from_vec(py, table), lags.collect())
    }))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(coefficients, module)?)?;
    module.add_function(wrap_pyfunction!(scores_by_row, module)?)?;
    module.add_function(wrap_pyfunction!(scores_of_fields, module)?)?;
    module.add_function(wrap_pyfunction!(sampled, module)?)?;
    module.add_function(wrap_pyfunction!(size, module)?)?;
    module.add_function(wrap_pyfunction!(network, module)?)
}
