//! Vecchia's likelihood.

use lagwise_core::minimise::Criterion;
use lagwise_core::vecchia::{Effort, Ordered};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::edge::compute;
use crate::inputs::{ObservationsIn, column};
use crate::model::Model;

type Sparse<'py> = (Bound<'py, PyArray1<u32>>, Bound<'py, PyArray1<f64>>);

/// The criterion for one data set, with neighbours chosen in the model's metric at `free`.
#[pyclass(frozen, module = "lagwise._core.vecchia")]
pub struct Prepared {
    model: Py<Model>,
    data: Ordered,
}

#[pymethods]
impl Prepared {
    #[new]
    #[pyo3(signature = (model, free, data, design, count, contrasts, ties = None))]
    #[allow(clippy::too_many_arguments)]
    fn new(
        py: Python<'_>,
        model: Py<Model>,
        free: Vec<f64>,
        data: ObservationsIn<'_>,
        design: PyReadonlyArray2<'_, f64>,
        count: usize,
        contrasts: bool,
        ties: Option<PyReadonlyArray1<'_, f64>>,
    ) -> PyResult<Self> {
        model.get().check(&free)?;
        let data = data.view()?;
        if design.shape()[0] != data.values.len() || !design.is_c_contiguous() {
            return Err(PyValueError::new_err("the design must be n x q, stored by rows"));
        }
        let design = design.as_slice()?;
        let ties = ties.as_ref().map(|ties| column(ties, data.values.len())).transpose()?;
        let native = &model.get().0;
        let data =
            compute(py, || Ordered::new(&native.at(&free), &data, design, count, contrasts, ties))?;
        Ok(Prepared { model, data })
    }

    /// The row at each position.
    fn order<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<u32>> {
        PyArray1::from_slice(py, &self.data.sequence.order)
    }

    /// The positions on which one position is conditioned.
    fn neighbours(&self, position: usize) -> Vec<u32> {
        let sequence = &self.data.sequence;
        if position < sequence.len() { sequence.neighbours(position).to_vec() } else { Vec::new() }
    }

    /// The value, the gradient and the flattened information. The effort is full, value, rough or
    /// sketch.
    fn evaluate(
        &self,
        py: Python<'_>,
        free: Vec<f64>,
        effort: &str,
    ) -> PyResult<(f64, Vec<f64>, Vec<f64>)> {
        self.model.get().check(&free)?;
        let effort = match effort {
            "full" => Effort::Full,
            "value" => Effort::Value,
            "rough" => Effort::Rough,
            "sketch" => Effort::Sketch,
            _ => return Err(PyValueError::new_err("the effort is full, value, rough or sketch")),
        };
        let at = compute(py, || self.data.criterion(&self.model.get().0, effort).evaluate(&free))?;
        Ok((at.value, at.gradient, at.information))
    }

    /// The smallest variance of a row given its neighbours.
    fn least_variance(&self, py: Python<'_>, free: Vec<f64>) -> PyResult<f64> {
        self.model.get().check(&free)?;
        compute(py, || self.data.least_variance(&self.model.get().0.at(&free)))
    }

    /// The rows and the weights of the sparse matrix that whitens values, unless it is singular.
    fn whitener<'py>(&self, py: Python<'py>, free: Vec<f64>) -> PyResult<Option<Sparse<'py>>> {
        self.model.get().check(&free)?;
        let found = compute(py, || self.data.whitener(&self.model.get().0.at(&free)))?;
        Ok(found.map(|(rows, weights)| (rows.into_pyarray(py), weights.into_pyarray(py))))
    }

    /// The whitened design and values, as n × (q + 1) flattened, unless they are singular.
    fn whiten<'py>(
        &self,
        py: Python<'py>,
        free: Vec<f64>,
    ) -> PyResult<Option<Bound<'py, PyArray1<f64>>>> {
        self.model.get().check(&free)?;
        let table = compute(py, || self.data.whiten(&self.model.get().0.at(&free)))?;
        Ok(table.map(|table| PyArray1::from_vec(py, table)))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Prepared>()
}
