//! The sills of a coregionalization.

use lagwise_core::coregionalization::{Differences, Group, Problem, Solution, Weights};
use numpy::{PyArray1, PyReadonlyArray2, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::edge::compute;
use crate::inputs::SitesIn;
use crate::model::Model;

type Array<'py> = PyReadonlyArrayDyn<'py, f64>;

/// The entries, their variograms, the basis, and `lagwise._estimation.multivariate.weights.Weights`.
#[derive(FromPyObject)]
struct GroupIn<'py>(PyReadonlyArray2<'py, u32>, Array<'py>, Array<'py>, WeightsIn<'py>);

#[derive(FromPyObject)]
struct WeightsIn<'py>(String, Array<'py>, Option<Array<'py>>);

fn by_rows<'a>(array: &'a Array) -> PyResult<&'a [f64]> {
    require(array.is_c_contiguous())?;
    Ok(array.as_slice()?)
}

fn require(fits: bool) -> PyResult<()> {
    fits.then_some(()).ok_or_else(|| PyValueError::new_err("the arrays do not fit together"))
}

fn problem<'a>(
    groups: &'a [GroupIn],
    variables: usize,
    structures: usize,
) -> PyResult<Problem<'a>> {
    let group = |GroupIn(entries, gamma, basis, WeightsIn(kind, first, second)): &'a GroupIn| {
        let (first, second) = (by_rows(first)?, second.as_ref().map_or(Ok(&[][..]), by_rows)?);
        let weights = match kind.as_str() {
            "proportional" => Weights::Proportional { shape: first, basis: second },
            "traces" => Weights::Traces { traces: first, known: second },
            _ => Weights::Fixed(first),
        };
        require(entries.is_c_contiguous() && variables > 0 && structures > 0)?;
        let (entries, lags) = (entries.as_slice()?.as_chunks().0, basis.len() / structures);
        require(lags > 0 && gamma.len() == entries.len() * lags)?;
        require(entries.iter().all(|&[i, j]| i <= j && (j as usize) < variables))?;
        require(weights.fit(entries.len(), lags, structures, variables))?;
        Ok(Group { entries, gamma: by_rows(gamma)?, basis: by_rows(basis)?, weights })
    };
    Ok(Problem {
        variables,
        structures,
        groups: groups.iter().map(group).collect::<PyResult<_>>()?,
    })
}

/// The flat sills, the criterion, whether it converged, the iterations, and whether Σ got a ridge.
type Solved<'py> = (Bound<'py, PyArray1<f64>>, f64, bool, usize, bool);

/// The least-squares sills, exactly or by the paper's clipping.
#[pyfunction]
fn sills<'py>(
    py: Python<'py>,
    groups: Vec<GroupIn<'py>>,
    variables: usize,
    structures: usize,
    clipping: bool,
    start: Option<Array<'py>>,
) -> PyResult<Solved<'py>> {
    let problem = problem(&groups, variables, structures)?;
    let start = start.as_ref().map(by_rows).transpose()?;
    require(start.is_none_or(|start| start.len() == structures * variables * variables))?;
    let Solution { sills, objective, converged, iterations, ridged } =
        compute(py, || if clipping { problem.clipping() } else { problem.exact(start) })?;
    Ok((PyArray1::from_vec(py, sills), objective, converged, iterations, ridged))
}

/// Σ or its diagonal for each entry of one group in turn, at these S × p × p sills.
#[pyfunction]
fn covariances<'py>(
    py: Python<'py>,
    group: GroupIn<'py>,
    sills: Array<'py>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let &[structures, variables, _] = sills.shape() else {
        return Err(PyValueError::new_err("sills must be S x p x p"));
    };
    let problem = problem(std::slice::from_ref(&group), variables, structures)?;
    let (group, sills) = (&problem.groups[0], by_rows(&sills)?);
    let each = |entry| problem.covariance(group, entry, sills);
    let found = compute(py, || Ok((0..group.entries.len()).flat_map(each).collect()))?;
    Ok(PyArray1::from_vec(py, found))
}

/// `lagwise._estimation.multivariate.differences.Paired`.
#[derive(FromPyObject)]
struct PairedIn<'py>(SitesIn<'py>, Array<'py>, Array<'py>, PyReadonlyArray2<'py, u32>, Array<'py>);

/// The pairwise criterion, with its derivatives by each layer times each entry of a triangle.
#[pyfunction]
fn differences<'py>(
    py: Python<'py>,
    structures: Vec<(Py<Model>, Vec<f64>)>,
    sills: Array<'py>,
    data: PairedIn<'py>,
    information: bool,
) -> PyResult<(f64, Vec<f64>, Vec<f64>)> {
    let (sites, values, errors) = (data.0.view()?, by_rows(&data.1)?, by_rows(&data.2)?);
    let (sills, weights, n) = (by_rows(&sills)?, by_rows(&data.4)?, sites.len());
    let (variables, rows) = (values.len() / n.max(1), data.3.as_slice()?);
    require(values.len() == n * variables && [0, values.len()].contains(&errors.len()))?;
    require(sills.len() == structures.len() * variables * variables && data.3.is_c_contiguous())?;
    require(rows.len() == 2 * weights.len() && rows.iter().all(|&row| (row as usize) < n))?;
    structures.iter().try_for_each(|(model, free)| model.get().check(free))?;
    let pairs =
        Differences { sites, variables, values, errors, pairs: rows.as_chunks().0, weights };
    let at = compute(py, || {
        let each: Vec<_> = structures.iter().map(|(model, free)| model.get().0.at(free)).collect();
        pairs.evaluate(&each, sills, information)
    })?;
    Ok((at.value, at.gradient, at.information))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(differences, module)?)?;
    module.add_function(wrap_pyfunction!(sills, module)?)?;
    module.add_function(wrap_pyfunction!(covariances, module)?)
}
