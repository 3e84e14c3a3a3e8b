//! Pairs, and the fit by pairwise likelihood.

use std::sync::Arc;

use lagwise_core::minimise::Criterion;
use lagwise_core::pairs::{self, Needs, PairSums};
use lagwise_core::pairwise::{self, Kind, Pairwise, Validation};
use lagwise_core::search::Scales;
use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::edge::compute;
use crate::inputs::{ObservationsIn, RuleIn, SitesIn, column};
use crate::model::Model;
use crate::search::Found;

pub fn kind_named(name: &str) -> PyResult<Kind> {
    Kind::named(name).ok_or_else(|| PyValueError::new_err(format!("no kind {name}")))
}

/// The pairs that a rule selects among some sites.
#[pyclass(frozen, module = "lagwise._core.pairwise")]
pub struct Pairs(pub Arc<pairs::Pairs>);

#[pymethods]
impl Pairs {
    #[new]
    fn new(
        py: Python<'_>,
        sites: SitesIn<'_>,
        tie_break: PyReadonlyArray1<'_, f64>,
        rule: RuleIn,
    ) -> PyResult<Self> {
        let (sites, rule) = (sites.view()?, rule.into());
        let tie_break = column(&tie_break, sites.len())?;
        Ok(Pairs(Arc::new(compute(py, || pairs::Pairs::find(&sites, tie_break, &rule))?)))
    }

    /// The two positions of each pair, as m × 2.
    fn rows<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<u32>>> {
        let rows = compute(py, || self.0.list())?;
        let count = rows.len();
        PyArray1::from_vec(py, rows.into_flattened()).reshape([count, 2])
    }

    /// The same pairs of `n` rows, for those rows in another projection.
    fn as_rows(&self, py: Python<'_>, n: usize) -> PyResult<Self> {
        Ok(Pairs(Arc::new(compute(py, || self.0.as_rows(n))?)))
    }

    /// The weight of each pair, in the order of `rows`.
    fn weights<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(PyArray1::from_vec(py, compute(py, || self.0.weights())?))
    }
}

/// A pairwise criterion, ready to evaluate: the model, and the sums of one data set.
#[pyclass(frozen, module = "lagwise._core.pairwise")]
pub struct Prepared {
    model: Py<Model>,
    sums: PairSums,
    kind: Kind,
    scales: Scales,
}

impl Prepared {
    pub fn criterion(&self) -> Pairwise<'_> {
        Pairwise { model: &self.model.get().0, sums: &self.sums, kind: self.kind }
    }
}

#[pymethods]
impl Prepared {
    /// `memory` is the number of bytes above which the sums are streamed.
    #[new]
    #[pyo3(signature = (model, pairs, data, kind, memory = None))]
    fn new(
        py: Python<'_>,
        model: Py<Model>,
        pairs: &Pairs,
        data: ObservationsIn<'_>,
        kind: &str,
        memory: Option<f64>,
    ) -> PyResult<Self> {
        let (data, kind) = (data.view()?, kind_named(kind)?);
        let needs = Needs { geometry: model.get().0.geometry, squares: kind != Kind::Difference };
        let (sums, scales) = compute(py, || {
            let sums = match memory {
                Some(bytes) => PairSums::in_memory(&pairs.0, &data, needs, bytes),
                None => pairwise::prepare(&model.get().0, &pairs.0, &data, kind),
            };
            Ok((sums?, Scales::of(&data)))
        })?;
        Ok(Prepared { model, sums, kind, scales })
    }

    #[getter]
    fn pairs(&self) -> u64 {
        self.sums.pairs
    }

    #[getter]
    fn weight(&self) -> f64 {
        self.sums.weight
    }

    #[getter]
    fn longest(&self) -> f64 {
        self.sums.longest
    }

    /// The number of lags that the pairs collapse to.
    fn lags(&self, py: Python<'_>) -> PyResult<usize> {
        Ok(compute(py, || self.sums.map(|batch| Ok(batch.len())))?.into_iter().sum())
    }

    /// The value, the gradient and the flattened information.
    fn evaluate(&self, py: Python<'_>, free: Vec<f64>) -> PyResult<(f64, Vec<f64>, Vec<f64>)> {
        self.model.get().check(&free)?;
        let at = compute(py, || self.criterion().evaluate(&free))?;
        Ok((at.value, at.gradient, at.information))
    }

    /// The few starts that are worth a full search.
    fn explore(&self, py: Python<'_>) -> PyResult<Vec<Vec<f64>>> {
        Ok(compute(py, || self.criterion().explore(self.scales))?.0)
    }

    fn fit(&self, py: Python<'_>) -> PyResult<Found> {
        let (minimum, axes) = compute(py, || self.criterion().fit(self.scales))?;
        Ok(Found::new(minimum, &axes))
    }
}

/// The criterion for a model that varies, on about one pair in `every`.
#[pyfunction]
fn evaluate_marked(
    py: Python<'_>,
    model: &Model,
    free: Vec<f64>,
    kind: &str,
    pairs: &Pairs,
    data: ObservationsIn<'_>,
    every: usize,
) -> PyResult<(f64, Vec<f64>, Vec<f64>)> {
    model.check(&free)?;
    let (data, kind, every) = (data.view()?, kind_named(kind)?, every.max(1));
    let at = compute(py, || {
        pairwise::evaluate_marked(&model.0.at(&free), kind, &pairs.0, &data, every)
    })?;
    Ok((at.value, at.gradient, at.information))
}

#[pyfunction]
fn structure_score(
    py: Python<'_>,
    model: &Model,
    free: Vec<f64>,
    data: ObservationsIn<'_>,
) -> PyResult<f64> {
    model.check(&free)?;
    let data = data.view()?;
    compute(py, || pairwise::structure_score(&model.0.at(&free), &data))
}

/// The metric in which default pairs should be chosen again for this model, if any.
#[pyfunction]
fn better_metric(
    py: Python<'_>,
    model: &Model,
    free: Vec<f64>,
    sites: SitesIn<'_>,
    rule: RuleIn,
) -> PyResult<Option<[[f64; 4]; 4]>> {
    model.check(&free)?;
    let (sites, rule) = (sites.view()?, rule.into());
    compute(py, || {
        let lattice = sites.time.is_some() && pairs::takes_whole_lags(&sites);
        Ok(pairwise::better_metric(&model.0.at(&free), &sites, &rule, lattice).map(|m| m.0))
    })
}

/// For some rows, each kriged from its nearest others: the error and its stated variance.
#[pyfunction]
fn validate(
    py: Python<'_>,
    model: &Model,
    free: Vec<f64>,
    data: ObservationsIn<'_>,
) -> PyResult<Vec<[f64; 2]>> {
    model.check(&free)?;
    let data = data.view()?;
    compute(py, || Validation::new(&data).errors(&model.0, &free))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Pairs>()?;
    module.add_class::<Prepared>()?;
    module.add_function(wrap_pyfunction!(better_metric, module)?)?;
    module.add_function(wrap_pyfunction!(evaluate_marked, module)?)?;
    module.add_function(wrap_pyfunction!(validate, module)?)?;
    module.add_function(wrap_pyfunction!(structure_score, module)?)
}
