//! Nested sampling designs.

use std::sync::Arc;

use lagwise_core::minimise::Criterion;
use lagwise_core::nested::{self, Form};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::edge::compute;
use crate::inputs::column;

#[pyfunction]
fn number_records<'py>(
    py: Python<'py>,
    bytes: PyReadonlyArray1<'py, u8>,
    width: usize,
) -> PyResult<Bound<'py, PyArray1<i64>>> {
    let bytes = bytes.as_slice()?;
    Ok(compute(py, || Ok(nested::number_records(bytes, width)))?.into_pyarray(py))
}

#[pyclass(frozen, module = "lagwise._core.nested")]
struct Design(Arc<nested::Design>);

#[pymethods]
impl Design {
    #[new]
    fn new(py: Python<'_>, labels: Vec<PyReadonlyArray1<'_, i64>>) -> PyResult<Self> {
        let columns =
            labels.iter().map(|column| column.as_slice()).collect::<Result<Vec<_>, _>>()?;
        compute(py, || Ok(Self(Arc::new(nested::Design::new(&columns)?))))
    }

    fn counts(&self) -> Vec<usize> {
        self.0.counts()
    }

    /// The rows, class after class, unless they came in that order.
    fn order<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyArray1<u32>>> {
        self.0.order.as_ref().map(|order| PyArray1::from_slice(py, order))
    }

    fn classes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<i32>>> {
        Ok(compute(py, || Ok(self.0.classes()))?.into_pyarray(py))
    }

    fn expected_squares(&self, py: Python<'_>) -> PyResult<Vec<f64>> {
        compute(py, || Ok(self.0.expected_squares()))
    }

    fn pairs(&self, py: Python<'_>) -> PyResult<Vec<f64>> {
        compute(py, || Ok(self.0.pairs()))
    }

    fn covariance(
        &self,
        py: Python<'_>,
        form: &str,
        v: Vec<f64>,
        w: Vec<f64>,
    ) -> PyResult<Vec<f64>> {
        let form = match form {
            "squares" => Form::Squares,
            "differences" => Form::Differences,
            _ => return Err(PyValueError::new_err(format!("no form is called {form:?}"))),
        };
        compute(py, || self.0.covariance(form, &v, &w))
    }

    fn information(&self, py: Python<'_>, components: Vec<f64>) -> PyResult<Option<Vec<f64>>> {
        compute(py, || Ok(self.0.information(&components)))
    }
}

#[pyclass(frozen, module = "lagwise._core.nested")]
struct Sample(nested::Sample);

#[pymethods]
impl Sample {
    #[new]
    fn new(py: Python<'_>, design: &Design, values: PyReadonlyArray1<'_, f64>) -> PyResult<Self> {
        let values = column(&values, design.0.rows())?;
        compute(py, || Ok(Self(nested::Sample::new(design.0.clone(), values))))
    }

    fn forms(&self, py: Python<'_>) -> PyResult<(Vec<f64>, Vec<f64>)> {
        compute(py, || Ok(self.0.forms()))
    }

    fn mean(&self, py: Python<'_>, components: Vec<f64>) -> PyResult<Option<(f64, f64)>> {
        compute(py, || Ok(self.0.mean(&components)))
    }

    /// Minus the restricted log likelihood, and its gradient.
    fn criterion(&self, py: Python<'_>, components: Vec<f64>) -> PyResult<(f64, Vec<f64>)> {
        let at = compute(py, || self.0.evaluate(&components))?;
        Ok((at.value, at.gradient))
    }

    /// The components, the log likelihood, and whether the search converged.
    fn reml(
        &self,
        py: Python<'_>,
        start: Vec<f64>,
        nonnegative: bool,
    ) -> PyResult<(Vec<f64>, f64, bool)> {
        let found = compute(py, || self.0.reml(&start, nonnegative))?;
        Ok((found.parameters, -found.at.value, found.converged))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(number_records, module)?)?;
    module.add_class::<Design>()?;
    module.add_class::<Sample>()
}
