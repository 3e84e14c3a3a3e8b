//! The order of sites, and the networks and grids that they form.

use lagwise_core::geometry::{self, Lattice};
use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::edge::compute;
use crate::inputs::{SitesIn, column};

/// The positions of the sites along a space-filling curve, with repeats sorted by `tie_break`.
#[pyfunction]
#[pyo3(signature = (sites, tie_break = None))]
fn canonical_order<'py>(
    py: Python<'py>,
    sites: SitesIn<'py>,
    tie_break: Option<PyReadonlyArray1<'py, f64>>,
) -> PyResult<Bound<'py, PyArray1<u32>>> {
    let sites = sites.view()?;
    let tie_break = tie_break.as_ref().map_or(Ok(&[][..]), |ties| column(ties, sites.len()))?;
    let order = compute(py, || {
        Ok(geometry::canonical_order(&sites.points().collect::<Vec<_>>(), tie_break))
    })?;
    Ok(PyArray1::from_vec(py, order))
}

/// The fields of `lagwise._base.geometry.SiteLattice`.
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
    module.add_function(wrap_pyfunction!(canonical_order, module)?)?;
    module.add_function(wrap_pyfunction!(lattice, module)?)
}
