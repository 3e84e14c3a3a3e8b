//! Sequential simulation, and the grids and networks on which circulant embedding works.

use lagwise_core::geometry::Lattice;
use lagwise_core::simulation;
use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadwriteArray2, PyUntypedArrayMethods};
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

/// The sites (S × 3), the grid's shape and steps, the times, and the row in each cell.
type LatticeOut<'py> = (
    Bound<'py, PyArray2<f64>>,
    Option<([usize; 3], [f64; 3])>,
    Bound<'py, PyArray1<f64>>,
    Bound<'py, PyArray1<u32>>,
);

#[pyfunction]
fn lattice<'py>(py: Python<'py>, sites: SitesIn<'py>) -> PyResult<Option<LatticeOut<'py>>> {
    let sites = sites.view()?;
    let Some(found) = compute(py, || Ok(Lattice::find(&sites)))? else { return Ok(None) };
    let places = found.sites.iter().flat_map(|&[x, y, z, _]| [x, y, z]).collect();
    Ok(Some((
        PyArray1::from_vec(py, places).reshape([found.sites.len(), 3])?,
        found.grid.map(|grid| (grid.shape, grid.step)),
        PyArray1::from_vec(py, found.times),
        PyArray1::from_vec(py, found.rows),
    )))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Sequential>()?;
    module.add_function(wrap_pyfunction!(lattice, module)?)
}
