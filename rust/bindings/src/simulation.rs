//! Sequential simulation.

use lagwise_core::simulation;
use numpy::{PyReadwriteArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::edge::compute;
use crate::inputs::SitesIn;
use crate::model::Model;

/// The path and the weights for a fully specified model at some sites.
#[pyclass(frozen, module = "lagwise._core.simulation")]
pub struct Sequential(simulation::Sequential);

#[pymethods]
impl Sequential {
    #[new]
    fn new(
        py: Python<'_>,
        model: &Model,
        sites: SitesIn<'_>,
        count: usize,
        white: f64,
        contrasts: bool,
    ) -> PyResult<Self> {
        model.check(&[])?;
        let sites = sites.view()?;
        let new = || simulation::Sequential::new(&model.0.at(&[]), &sites, count, white, contrasts);
        compute(py, new).map(Sequential)
    }

    #[getter]
    fn jitter(&self) -> f64 {
        self.0.jitter
    }

    /// Turns each row of standard normal numbers into a field, in place.
    fn colour(&self, py: Python<'_>, mut noise: PyReadwriteArray2<'_, f64>) -> PyResult<()> {
        if noise.shape()[1] != self.0.rows() || !noise.is_c_contiguous() {
            return Err(PyValueError::new_err("the noise must be size x n, stored by rows"));
        }
        let noise = noise.as_slice_mut()?;
        compute(py, || self.0.colour(noise))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Sequential>()
}
