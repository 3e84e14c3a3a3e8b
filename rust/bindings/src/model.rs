//! The model evaluator.

use lagwise_core::geometry::{Marks, Sites};
use lagwise_core::model::{
    self, Form, Formula, Geometry, Parameter, Role, at_pairs, table, variances,
};
use numpy::{PyArray1, PyArray2, PyArray3, PyArrayMethods, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::edge::{compute, to_python};
use crate::inputs::SitesIn;

/// `lagwise._descriptions.models.evaluator.Formula`. Its numbers are little-endian doubles.
#[derive(FromPyObject)]
struct FormulaIn(String, usize, Vec<FormulaIn>, Vec<usize>, PyBackedBytes);

impl From<FormulaIn> for Formula {
    fn from(FormulaIn(name, parameters, parts, sizes, bytes): FormulaIn) -> Formula {
        let numbers = bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect();
        let parts = parts.into_iter().map(Into::into).collect();
        Formula { name, parameters, parts, sizes, numbers }
    }
}

/// The role, the value if held, the start if given, and the bounds.
type ParameterIn = (String, Option<f64>, Option<f64>, f64, f64);

/// A model, parsed once. `free` is always the values of its free parameters.
#[pyclass(frozen, module = "lagwise._core.model")]
pub struct Model(pub model::Model);

impl Model {
    /// Refuses values that are not one for each free parameter.
    pub fn check(&self, free: &[f64]) -> PyResult<()> {
        let fits = free.len() == self.0.free.len();
        fits.then_some(()).ok_or_else(|| PyValueError::new_err("each free parameter needs a value"))
    }
}

#[pymethods]
impl Model {
    #[new]
    fn new(
        formula: FormulaIn,
        parameters: Vec<ParameterIn>,
        axes: usize,
        temporal: bool,
        marks: usize,
    ) -> PyResult<Self> {
        let parameters = parameters.into_iter().map(|(role, held, start, lower, upper)| {
            let role = Role::named(&role).ok_or_else(|| PyValueError::new_err(role))?;
            Ok(Parameter { role, held, start, lower, upper })
        });
        let (parameters, geometry) =
            (parameters.collect::<PyResult<_>>()?, Geometry { axes, temporal, marks });
        model::Model::new(formula.into(), parameters, geometry).map(Model).map_err(to_python)
    }

    /// The total sill and its gradient. If it varies, they are those of a typical site.
    fn variance(&self, free: Vec<f64>) -> PyResult<(f64, Vec<f64>)> {
        self.check(&free)?;
        let at = self.0.at(&free);
        Ok((at.variance, at.variance_gradient))
    }

    /// The variance at each of n sites, and below them any derivatives, as k × n.
    #[pyo3(signature = (free, sites, *, gradient = false))]
    fn variances<'py>(
        &self,
        py: Python<'py>,
        free: Vec<f64>,
        sites: SitesIn<'py>,
        gradient: bool,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        self.check(&free)?;
        let (sites, layers) = (sites.view()?, 1 + if gradient { free.len() } else { 0 });
        let values =
            compute(py, || Ok(variances(&self.0.at(&free), layers, sites.len(), sites.marks)))?;
        PyArray1::from_vec(py, values).reshape([layers, sites.len()])
    }

    /// The model between the two rows of each of m × 2 `pairs`, taken as distinct, as k × m.
    #[pyo3(signature = (free, sites, pairs, *, covariance = false, gradient = false))]
    fn at_pairs<'py>(
        &self,
        py: Python<'py>,
        free: Vec<f64>,
        sites: SitesIn<'py>,
        pairs: PyReadonlyArray2<'py, u32>,
        covariance: bool,
        gradient: bool,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        self.check(&free)?;
        let (sites, layers) = (sites.view()?, 1 + if gradient { free.len() } else { 0 });
        let (form, pairs) = (form(covariance), pairs.as_slice()?.as_chunks().0);
        let values = compute(py, || at_pairs(&self.0.at(&free), form, layers, &sites, pairs))?;
        PyArray1::from_vec(py, values).reshape([layers, pairs.len()])
    }

    /// Between distinct rows at n lags: the values, and below them any derivatives, as k × n.
    ///
    /// A lag's marks are those of both its sites.
    #[pyo3(signature = (free, lags, *, covariance = false, gradient = false))]
    fn at_lags<'py>(
        &self,
        py: Python<'py>,
        free: Vec<f64>,
        lags: SitesIn<'py>,
        covariance: bool,
        gradient: bool,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        self.check(&free)?;
        let (lags, layers) = (lags.view()?, 1 + if gradient { free.len() } else { 0 });
        let origin = Sites { coords: &[0.0], dimension: 1, time: None, marks: Marks::default() };
        let values =
            compute(py, || table(&self.0.at(&free), form(covariance), layers, &origin, &lags))?;
        PyArray1::from_vec(py, values).reshape([layers, lags.len()])
    }

    /// The same between each of m sites and each of n others, as k × m × n.
    #[pyo3(signature = (free, first, second, *, covariance = false, gradient = false))]
    fn between<'py>(
        &self,
        py: Python<'py>,
        free: Vec<f64>,
        first: SitesIn<'py>,
        second: SitesIn<'py>,
        covariance: bool,
        gradient: bool,
    ) -> PyResult<Bound<'py, PyArray3<f64>>> {
        self.check(&free)?;
        let (first, second, layers) =
            (first.view()?, second.view()?, 1 + if gradient { free.len() } else { 0 });
        if first.marks.width != second.marks.width {
            return Err(PyValueError::new_err("both sets of sites need marks, or neither"));
        }
        let values =
            compute(py, || table(&self.0.at(&free), form(covariance), layers, &first, &second))?;
        PyArray1::from_vec(py, values).reshape([layers, first.len(), second.len()])
    }
}

fn form(covariance: bool) -> Form {
    if covariance { Form::Covariance } else { Form::Variogram }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Model>()
}
