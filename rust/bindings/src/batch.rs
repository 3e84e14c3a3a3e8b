//! Many fits at once, and many criteria at one point.

use lagwise_core::batch::Member;
use lagwise_core::minimise::Criterion;
use lagwise_core::pairwise::{Estimator, Fitted};
use lagwise_core::parallel;
use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArrayDyn};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::edge::compute;
use crate::inputs::{RuleIn, SitesIn, column};
use crate::model::Model;
use crate::pairwise::{Prepared, kind_named};

/// Sites, one or more vectors of values at them, any error variances, and any residuals.
#[derive(FromPyObject)]
struct FieldsIn<'py>(
    SitesIn<'py>,
    PyReadonlyArrayDyn<'py, f64>,
    Option<PyReadonlyArray1<'py, f64>>,
    Option<PyReadonlyArrayDyn<'py, f64>>,
);

impl FieldsIn<'_> {
    fn members(&self) -> PyResult<impl Iterator<Item = Member<'_>>> {
        let (sites, values) = (self.0.view()?, self.1.as_slice()?);
        let n = sites.len();
        let errors = self.2.as_ref().map(|errors| column(errors, n)).transpose()?;
        let residuals = self.3.as_ref().map(|residuals| residuals.as_slice()).transpose()?;
        if n == 0 || values.len() % n != 0 || residuals.is_some_and(|r| r.len() != values.len()) {
            return Err(PyValueError::new_err("each field needs a value for each site"));
        }
        Ok(values.chunks_exact(n).enumerate().map(move |(k, values)| {
            let residuals = residuals.map(|all| &all[k * n..(k + 1) * n]);
            Member { sites, values, errors, residuals }
        }))
    }
}

/// The numbers in a row of the table, for p free parameters.
fn width(p: usize) -> usize {
    23 + 4 * p + p * p
}

/// A row of the table, as `lagwise._estimation.pairwise.searches` names its columns.
fn row(fit: &Fitted) -> impl Iterator<Item = f64> {
    let Fitted { minimum, axes, pairs, weight, longest, metric, variance } = fit;
    let (converged, evaluations) = (f64::from(minimum.converged), minimum.evaluations as f64);
    [minimum.at.value, converged, evaluations, *pairs as f64, *weight, *longest, *variance]
        .into_iter()
        .chain(metric.0.into_iter().flatten())
        .chain(minimum.parameters.iter().copied())
        .chain(axes.iter().zip(&minimum.parameters).map(|(axis, &x)| axis.rate(x)))
        .chain(axes.iter().flat_map(|axis| [axis.lower, axis.upper]))
        .chain(minimum.at.information.iter().copied())
}

/// A table with a row for the pairwise fit of each field, which is NaN where there is none.
#[pyfunction]
fn fit_each<'py>(
    py: Python<'py>,
    model: &Model,
    kind: &str,
    rule: RuleIn,
    fields: Vec<FieldsIn<'py>>,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let batch = Estimator { model: &model.0, kind: kind_named(kind)?, rule: rule.into() };
    let mut members = Vec::new();
    for given in &fields {
        members.extend(given.members()?);
    }
    let (fits, width) = (compute(py, || batch.fit_each(&members))?, width(model.0.free.len()));
    let mut table = Vec::with_capacity(fits.len() * width);
    for fit in &fits {
        match fit {
            Ok(fit) => table.extend(row(fit)),
            Err(_) => table.extend(std::iter::repeat_n(f64::NAN, width)),
        }
    }
    PyArray1::from_vec(py, table).reshape([fits.len(), width])
}

/// A row for each criterion: its value, its gradient and its flattened information.
#[pyfunction]
fn evaluate_each<'py>(
    py: Python<'py>,
    criteria: Vec<Py<Prepared>>,
    free: Vec<f64>,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let (criteria, p): (Vec<_>, _) =
        (criteria.iter().map(|prepared| prepared.get().criterion()).collect(), free.len());
    if criteria.iter().any(|criterion| criterion.model.free.len() != p) {
        return Err(PyValueError::new_err("each free parameter needs a value"));
    }
    let found = compute(py, || parallel::each(&criteria, |criterion| criterion.evaluate(&free)))?;
    let rows = found.into_iter().flat_map(|at| [vec![at.value], at.gradient, at.information]);
    PyArray1::from_iter(py, rows.flatten()).reshape([criteria.len(), 1 + p + p * p])
}

/// The values less their mean, with the bits that a batch gives them.
#[pyfunction]
fn centred<'py>(values: PyReadonlyArray1<'py, f64>) -> PyResult<Bound<'py, PyArray1<f64>>> {
    Ok(PyArray1::from_vec(values.py(), lagwise_core::centred(values.as_slice()?)))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(fit_each, module)?)?;
    module.add_function(wrap_pyfunction!(evaluate_each, module)?)?;
    module.add_function(wrap_pyfunction!(centred, module)?)
}
