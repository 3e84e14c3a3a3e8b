//! Empirical variograms.

use lagwise_core::geometry::Sites;
use lagwise_core::variogram::{self, Binning, Bins, Pixels, Sectors, Values};
use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::edge::compute;
use crate::inputs::{RuleIn, SitesIn, column};

/// `lagwise._estimation.variogram.bins.Bins`.
#[derive(FromPyObject)]
struct BinsIn {
    edges: Vec<f64>,
    windows: Vec<[f64; 2]>,
    axes: Vec<[f64; 3]>,
    cosine: f64,
    horizontal: bool,
}

impl BinsIn {
    fn among(self, sites: &Sites) -> PyResult<Bins> {
        let BinsIn { edges, windows, axes, cosine, horizontal } = self;
        if edges.is_empty() {
            return Err(PyValueError::new_err("bins need an edge"));
        }
        Ok(Bins::new(&edges, &windows, Sectors { axes, cosine, horizontal }, &sites.bounds()))
    }
}

/// `lagwise._estimation.variogram.values.Values`.
#[derive(FromPyObject)]
struct ValuesIn<'py> {
    columns: Vec<PyReadonlyArray1<'py, f64>>,
    errors: Option<Vec<(f64, PyReadonlyArray1<'py, f64>)>>,
    robust: bool,
}

impl ValuesIn<'_> {
    fn view(&self, n: usize) -> PyResult<Values<'_>> {
        let columns = self.columns.iter().map(|z| column(z, n)).collect::<PyResult<_>>()?;
        let errors = self.errors.as_ref().map(|errors| {
            errors
                .iter()
                .map(|(variance, e)| Ok((*variance, column(e, n)?)))
                .collect::<PyResult<_>>()
        });
        Ok(Values { columns, errors: errors.transpose()?, robust: self.robust })
    }
}

fn table<'py>(
    py: Python<'py>,
    sites: &Sites,
    values: &ValuesIn,
    bins: &impl Binning,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let values = values.view(sites.len())?;
    let table = compute(py, || variogram::sums(sites, &values, bins))?;
    PyArray1::from_vec(py, table.numbers).reshape([bins.cells(), table.width])
}

/// A row of sums for each cell.
#[pyfunction]
fn sums<'py>(
    py: Python<'py>,
    sites: SitesIn<'py>,
    values: ValuesIn<'py>,
    bins: BinsIn,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let sites = sites.view()?;
    table(py, &sites, &values, &bins.among(&sites)?)
}

/// The same for each pixel of a variogram map.
#[pyfunction]
fn map_sums<'py>(
    py: Python<'py>,
    sites: SitesIn<'py>,
    values: ValuesIn<'py>,
    width: [f64; 2],
    half: usize,
    height: f64,
    max_time: Option<f64>,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    table(py, &sites.view()?, &values, &Pixels { width, half, height, max_time })
}

/// The two positions and the cell of each pair, as m × 3.
#[pyfunction]
fn members<'py>(
    py: Python<'py>,
    sites: SitesIn<'py>,
    bins: BinsIn,
) -> PyResult<Bound<'py, PyArray2<u32>>> {
    let sites = sites.view()?;
    let bins = bins.among(&sites)?;
    let found = compute(py, || variogram::members(&sites, &bins))?;
    let count = found.len();
    PyArray1::from_vec(py, found.into_flattened()).reshape([count, 3])
}

#[pyfunction]
fn distinct_distances(
    py: Python<'_>,
    sites: SitesIn<'_>,
    rule: RuleIn,
    most: usize,
) -> PyResult<Option<Vec<f64>>> {
    let (sites, rule) = (sites.view()?, rule.into());
    compute(py, || variogram::distinct_distances(&sites, &rule, most))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(sums, module)?)?;
    module.add_function(wrap_pyfunction!(map_sums, module)?)?;
    module.add_function(wrap_pyfunction!(members, module)?)?;
    module.add_function(wrap_pyfunction!(distinct_distances, module)?)
}
