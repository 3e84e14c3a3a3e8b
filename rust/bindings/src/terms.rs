//! The pairwise criterion for limits, families and robust fits.

use lagwise_core::Result;
use lagwise_core::model::RowVariances;
use lagwise_core::pairwise::Validation;
use lagwise_core::terms::{
    self, Batches, Bounded, Curves, Integrated, Limited, MOST_OWN, Pass, Quadrature, Term,
};
use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray4};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::edge::compute;
use crate::inputs::{ObservationsIn, column};
use crate::model::Model;
use crate::pairwise::Pairs;

type Column<'py> = PyReadonlyArray1<'py, f64>;

/// The records in `lagwise._estimation.pairwise.terms`, told apart by their fields.
#[derive(FromPyObject)]
enum RowsIn<'py> {
    Integrated {
        means: Column<'py>,
        of_row: PyReadonlyArray1<'py, u32>,
        grids: PyReadonlyArray2<'py, f64>,
        pieces: PyReadonlyArray4<'py, f64>,
        nodes: Column<'py>,
        weights: Column<'py>,
    },
    Limited {
        residuals: Column<'py>,
        sides: Column<'py>,
    },
    Bounded {
        residuals: Column<'py>,
    },
}

enum Rows<'a> {
    Integrated(&'a [f64], Curves<'a>, Quadrature),
    Limited(&'a [f64], &'a [f64]),
    Bounded(&'a [f64]),
}

impl RowsIn<'_> {
    fn view(&self, n: usize) -> PyResult<Rows<'_>> {
        Ok(match self {
            RowsIn::Integrated { means, of_row, grids, pieces, nodes, weights } => {
                let (of_row, grids) = (of_row.as_slice()?, grids.as_slice()?.as_chunks().0);
                let pieces = pieces.as_slice()?.as_chunks().0.as_chunks().0;
                let fits = (1..=1 + MOST_OWN).any(|layers| pieces.len() == layers * grids.len());
                let rule = Quadrature::new(nodes.as_slice()?, weights.as_slice()?)
                    .filter(|_| fits && of_row.len() == n)
                    .ok_or_else(|| PyValueError::new_err("the curves or the nodes do not fit"))?;
                Rows::Integrated(column(means, n)?, Curves { of_row, grids, pieces }, rule)
            }
            RowsIn::Limited { residuals, sides } => {
                Rows::Limited(column(residuals, n)?, column(sides, n)?)
            }
            RowsIn::Bounded { residuals } => Rows::Bounded(column(residuals, n)?),
        })
    }
}

/// The model's free parameters, a nudge to them, the rows, and the q × n columns of the means.
type At<'py> = (Vec<f64>, Vec<f64>, RowsIn<'py>, PyReadonlyArray2<'py, f64>);

/// A model and the pairs of one data set, ready for any term.
#[pyclass(frozen, module = "lagwise._core.terms")]
struct Prepared {
    model: Py<Model>,
    batches: Batches,
    rows: usize,
    errors: Option<Vec<f64>>,
    conditional: bool,
}

impl Prepared {
    fn run<T: Send>(
        &self,
        py: Python<'_>,
        (free, nudge, rows, design): At<'_>,
        work: impl FnOnce(Pass) -> Result<T> + Send,
    ) -> PyResult<T> {
        let (model, errors) = (self.model.get(), self.errors.as_deref());
        model.check(&free).and(model.check(&nudge))?;
        let design: Vec<&[f64]> = design.as_slice()?.chunks_exact(self.rows).collect();
        let rows = rows.view(self.rows)?;
        compute(py, || {
            let at = model.0.at(&free);
            let variances = &RowVariances::new(&at, self.batches.marks()).nudged(&nudge);
            let (term, own): (Box<dyn Term>, _) = match &rows {
                Rows::Integrated(means, curves, rule) => {
                    let term = Integrated::new(*curves, rule, means, errors, variances)?;
                    (Box::new(term), curves.layers() - 1)
                }
                Rows::Limited(z, sides) => (Box::new(Limited::new(z, sides, errors, variances)), 0),
                Rows::Bounded(z) => (Box::new(Bounded::new(z, errors, variances)), 0),
            };
            let (batches, conditional) = (&self.batches, self.conditional);
            let (at, nudge, term, design) = (&at, &nudge[..], &*term, &design[..]);
            work(Pass { batches, at, nudge, variances, term, own, design, conditional })
        })
    }
}

#[pymethods]
impl Prepared {
    #[new]
    fn new(
        py: Python<'_>,
        model: Py<Model>,
        pairs: &Pairs,
        data: ObservationsIn<'_>,
        classes: PyReadonlyArray1<'_, u8>,
        conditional: bool,
        every: usize,
    ) -> PyResult<Self> {
        let (data, classes, geometry) = (data.view()?, classes.as_slice()?, model.get().0.geometry);
        let batches =
            compute(py, || Batches::new(&pairs.0, &data, geometry, classes, every.max(1)))?;
        let (rows, errors) = (data.values.len(), data.errors.map(<[f64]>::to_vec));
        Ok(Prepared { model, batches, rows, errors, conditional })
    }

    /// The number of pairs, the sum of their weights, and the longest distance among them.
    fn sizes(&self) -> (usize, f64, f64) {
        (self.batches.pairs(), self.batches.weight(), self.batches.longest())
    }

    /// The value, the gradient and the flattened information.
    fn evaluate(&self, py: Python<'_>, at: At<'_>) -> PyResult<(f64, Vec<f64>, Vec<f64>)> {
        let found = self.run(py, at, |pass| pass.evaluate())?;
        Ok((found.value, found.gradient, found.information))
    }

    /// Each row's share of the gradient, flattened from parameters × rows.
    fn by_row<'py>(
        &self,
        py: Python<'py>,
        at: At<'py>,
        has_sill: bool,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(PyArray1::from_vec(py, self.run(py, at, |pass| pass.by_row(has_sill))?))
    }
}

/// P(X ≤ h, Y ≤ k) for standard normal variables with the correlation `rho`.
#[pyfunction]
fn bivariate_normal<'py>(
    py: Python<'py>,
    h: Column<'py>,
    k: Column<'py>,
    rho: Column<'py>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let h = h.as_slice()?;
    let (k, rho) = (column(&k, h.len())?, column(&rho, h.len())?);
    Ok(PyArray1::from_vec(py, compute(py, || Ok(terms::bivariate_normal(h, k, rho)))?))
}

/// Each row kriged from its nearest others: the error and its stated variance, flattened from n × 2.
#[pyfunction]
fn left_out<'py>(
    py: Python<'py>,
    model: &Model,
    free: Vec<f64>,
    data: ObservationsIn<'py>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    model.check(&free)?;
    let data = data.view()?;
    let table = compute(py, || {
        let (all, mut table) = (Validation::whole(&data), vec![[f64::NAN; 2]; data.values.len()]);
        all.rows.iter().zip(all.errors(&model.0, &free)?).for_each(|(&row, x)| table[row] = x);
        Ok(table.into_flattened())
    })?;
    Ok(PyArray1::from_vec(py, table))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("PIECES", Curves::PIECES)?;
    module.add_class::<Prepared>()?;
    module.add_function(wrap_pyfunction!(left_out, module)?)?;
    module.add_function(wrap_pyfunction!(bivariate_normal, module)?)
}
