//! A hidden field under Vecchia's approximation, seen through errors. Columns are k × n, flattened.

use lagwise_core::latent;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::edge::compute;
use crate::inputs::SitesIn;
use crate::model::Model;

type Given<'py> = PyReadonlyArray1<'py, f64>;
type Found<'py> = PyResult<Bound<'py, PyArray1<f64>>>;

/// The order and the neighbours of distinct sites, in the model's metric at `free`.
#[pyclass(frozen, module = "lagwise._core.latent")]
pub struct Pattern {
    model: Py<Model>,
    own: latent::Pattern,
}

#[pymethods]
impl Pattern {
    #[new]
    fn new(
        py: Python<'_>,
        model: Py<Model>,
        free: Vec<f64>,
        sites: SitesIn<'_>,
        count: usize,
    ) -> PyResult<Self> {
        model.get().check(&free)?;
        let (sites, native) = (sites.view()?, &model.get().0);
        let own = compute(py, || latent::Pattern::new(&native.at(&free), &sites, count))?;
        Ok(Pattern { model, own })
    }

    /// The field with `white` off its nugget, unless it is singular.
    ///
    /// It has the values and then their derivatives, each for every site or for one.
    fn prior(
        pattern: Py<Self>,
        py: Python<'_>,
        free: Vec<f64>,
        white: Given<'_>,
    ) -> PyResult<Option<Prior>> {
        let Pattern { model, own } = pattern.get();
        model.get().check(&free)?;
        let (white, layers) = (white.as_slice()?, 1 + free.len());
        if ![layers, layers * own.lines()].contains(&white.len()) {
            return Err(PyValueError::new_err("the nugget is needed at one site or at each"));
        }
        let white: Vec<&[f64]> = white.chunks(white.len() / layers).collect();
        let own = compute(py, || latent::Prior::new(own, &model.get().0.at(&free), &white))?;
        Ok(own.map(|own| Prior { pattern, own }))
    }
}

#[pyclass(frozen, module = "lagwise._core.latent")]
pub struct Prior {
    pattern: Py<Pattern>,
    own: latent::Prior,
}

impl Prior {
    fn pattern(&self) -> &latent::Pattern {
        &self.pattern.get().own
    }

    fn columns<'a>(&self, given: &'a Given<'_>) -> PyResult<&'a [f64]> {
        let given = given.as_slice()?;
        let fits = !given.is_empty() && given.len().is_multiple_of(self.pattern().lines());
        fits.then_some(given).ok_or_else(|| PyValueError::new_err("each site needs a value"))
    }
}

#[pymethods]
impl Prior {
    /// For each column and each free parameter, the covariance's derivative times the column.
    fn moved<'py>(&self, py: Python<'py>, columns: Given<'py>) -> Found<'py> {
        let columns = self.columns(&columns)?;
        Ok(PyArray1::from_vec(py, compute(py, || self.own.moved(self.pattern(), columns))?))
    }

    /// The field plus errors of these variances, unless its factor breaks down.
    fn noisy(prior: Py<Self>, py: Python<'_>, variances: Given<'_>) -> PyResult<Option<Noisy>> {
        let (field, variances) = (prior.get(), prior.get().columns(&variances)?);
        let own = compute(py, || latent::Noisy::new(field.pattern(), &field.own, variances))?;
        Ok(own.map(|own| Noisy { prior, own }))
    }
}

#[pyclass(frozen, module = "lagwise._core.latent")]
pub struct Noisy {
    prior: Py<Prior>,
    own: latent::Noisy,
}

#[pymethods]
impl Noisy {
    #[getter]
    fn log_determinant(&self) -> f64 {
        self.own.log_determinant
    }

    /// C⁻¹ times each column.
    fn solve<'py>(&self, py: Python<'py>, columns: Given<'py>, tolerance: f64) -> Found<'py> {
        let (prior, columns) = (self.prior.get(), self.prior.get().columns(&columns)?);
        let solve = || self.own.solve(prior.pattern(), &prior.own, columns, tolerance);
        Ok(PyArray1::from_vec(py, compute(py, solve)?))
    }

    /// The diagonal of C⁻¹.
    fn precisions<'py>(&self, py: Python<'py>) -> Found<'py> {
        let pattern = self.prior.get().pattern();
        Ok(PyArray1::from_vec(py, compute(py, || Ok(self.own.precisions(pattern)))?))
    }

    /// tr(C⁻¹ ∂C) for each free parameter.
    fn traces(&self, py: Python<'_>) -> PyResult<Vec<f64>> {
        let prior = self.prior.get();
        compute(py, || self.own.traces(prior.pattern(), &prior.own))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Pattern>()?;
    module.add_class::<Prior>()?;
    module.add_class::<Noisy>()
}
