//! The covariance of quadratic forms.

use lagwise_core::quadratic::{Covariance, Forms, SLAB, traces};
use numpy::{PyArray1, PyArray4, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::edge::compute;
use crate::inputs::{SitesIn, column};
use crate::model::Model;

/// `lagwise._gaussian.quadratic.Covariance`.
#[derive(FromPyObject)]
struct CovarianceIn<'py> {
    model: Option<Bound<'py, Model>>,
    diagonal: Option<PyReadonlyArray1<'py, f64>>,
}

/// Each pair's class, or else the weights and the diagonal. All arrays are flat.
#[derive(FromPyObject)]
enum FormsIn<'py> {
    Classes(PyReadonlyArray1<'py, u32>),
    Weighted(PyReadonlyArray1<'py, f64>, PyReadonlyArray1<'py, f64>),
}

/// tr(A_k C_s A_l C_t) for `count` forms, as S × S × K × K.
#[pyfunction(name = "traces")]
#[pyo3(signature = (sites, pairs, forms, count, covariances, slab = None))]
fn all_traces<'py>(
    py: Python<'py>,
    sites: SitesIn<'py>,
    pairs: PyReadonlyArray1<'py, u32>,
    forms: FormsIn<'py>,
    count: usize,
    covariances: Vec<CovarianceIn<'py>>,
    slab: Option<usize>,
) -> PyResult<Bound<'py, PyArray4<f64>>> {
    let (sites, pairs) = (sites.view()?, pairs.as_slice()?.as_chunks().0);
    let forms = match &forms {
        FormsIn::Classes(classes) => Forms::Classes { pairs, classes: classes.as_slice()?, count },
        FormsIn::Weighted(weights, diagonal) => {
            let (weights, diagonal) = (weights.as_slice()?, diagonal.as_slice()?);
            Forms::Weighted { pairs, weights, diagonal, count }
        }
    };
    let mut parts = Vec::new();
    for CovarianceIn { model, diagonal } in &covariances {
        let model = model.as_ref().map(Bound::get);
        model.map(|model| model.check(&[])).transpose()?;
        parts.push((model, diagonal.as_ref().map(|own| column(own, sites.len())).transpose()?));
    }
    let found = compute(py, || {
        let covariances: Vec<_> = (parts.iter())
            .map(|&(model, diagonal)| Covariance { model: model.map(|m| m.0.at(&[])), diagonal })
            .collect();
        traces(&sites, &forms, &covariances, slab.unwrap_or(SLAB))
    })?;
    PyArray1::from_vec(py, found).reshape([parts.len(), parts.len(), count, count])
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(all_traces, module)?)
}
