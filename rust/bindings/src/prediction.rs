//! Local kriging.

use lagwise_core::geometry::Point;
use lagwise_core::kriging::{self, Cells, Kriging, Quantity, Structure};
use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::edge::compute;
use crate::inputs::{SitesIn, marks};
use crate::model::Model;

/// The search among the cells of one variable, whose numbers start at `first`.
#[pyclass(frozen, module = "lagwise._core.prediction")]
struct Search(kriging::Search);

#[pymethods]
impl Search {
    #[new]
    fn new(
        py: Python<'_>,
        model: &Model,
        sites: SitesIn<'_>,
        first: usize,
        count: usize,
        reach: Option<f64>,
    ) -> PyResult<Self> {
        model.check(&[])?;
        let sites = sites.view()?;
        compute(py, || {
            Ok(Search(kriging::Search::new(&model.0.at(&[]), &sites, first, count, reach)))
        })
    }

    fn spans<'py>(
        &self,
        py: Python<'py>,
        targets: SitesIn<'py>,
        offsets: SitesIn<'py>,
    ) -> PyResult<Flat<'py>> {
        let (targets, offsets) = (targets.view()?, offsets.view()?);
        Ok(PyArray1::from_vec(py, compute(py, || self.0.spans(&targets, &offsets))?))
    }

    fn around<'py>(
        &self,
        py: Python<'py>,
        points: SitesIn<'py>,
    ) -> PyResult<Bound<'py, PyArray1<u32>>> {
        let points = points.view()?;
        Ok(PyArray1::from_vec(py, compute(py, || Ok(self.0.around(&points)))?))
    }
}

/// Each model with its p × p sills.
type StructuresIn<'py> = Vec<(Bound<'py, Model>, Vec<f64>)>;

fn structures<'a>(given: &'a StructuresIn) -> PyResult<Vec<Structure<'a>>> {
    let structure = |(model, sills): &'a (Bound<Model>, Vec<f64>)| {
        model.get().check(&[]).map(|()| Structure { at: model.get().0.at(&[]), sills })
    };
    given.iter().map(structure).collect()
}

/// `lagwise._inference.prediction.field.Field`.
#[derive(FromPyObject)]
struct FieldIn<'py> {
    native: StructuresIn<'py>,
    ordinary: bool,
}

/// `lagwise._inference.prediction.cells.Cells`.
#[derive(FromPyObject)]
struct CellsIn<'py> {
    sites: SitesIn<'py>,
    rows: PyReadonlyArray1<'py, u32>,
    errors: PyReadonlyArray1<'py, f64>,
    shared: PyReadonlyArray2<'py, bool>,
    columns: PyReadonlyArray2<'py, f64>,
}

impl CellsIn<'_> {
    fn view(&self) -> PyResult<Cells<'_>> {
        Ok(Cells {
            sites: self.sites.view()?,
            rows: self.rows.as_slice()?,
            errors: self.errors.as_slice()?,
            shared: self.shared.as_slice()?,
            columns: self.columns.as_slice()?,
            width: self.columns.shape()[1],
        })
    }
}

/// `lagwise._inference.prediction.quantity.Quantity`.
#[derive(FromPyObject)]
struct QuantityIn<'py> {
    field: FieldIn<'py>,
    offsets: SitesIn<'py>,
    weights: Vec<f64>,
    own: Vec<f64>,
    marks: Option<PyReadonlyArray2<'py, f64>>,
    has_mean: bool,
    has_nugget: bool,
}

type Flat<'py> = Bound<'py, PyArray1<f64>>;

/// The weighted columns (m × p × width) and the variances (m × p), both flat, and the jitter.
#[pyfunction]
#[pyo3(signature = (field, cells, searches, targets, quantity, folds = None))]
fn krige<'py>(
    py: Python<'py>,
    field: FieldIn<'py>,
    cells: CellsIn<'py>,
    searches: Vec<Bound<'py, Search>>,
    targets: SitesIn<'py>,
    quantity: QuantityIn<'py>,
    folds: Option<[PyReadonlyArray1<'py, u32>; 2]>,
) -> PyResult<(Flat<'py>, Flat<'py>, f64)> {
    let kriging = Kriging {
        cells: cells.view()?,
        structures: structures(&field.native)?,
        searches: searches.iter().map(|search| &search.get().0).collect(),
        ordinary: field.ordinary,
    };
    let support: Vec<(Point, f64)> =
        quantity.offsets.view()?.points().zip(quantity.weights.iter().copied()).collect();
    let targets = targets.view()?;
    let quantity = Quantity {
        marks: marks(&quantity.marks, targets.len() * support.len())?,
        structures: structures(&quantity.field.native)?,
        support,
        own: &quantity.own,
        has_mean: quantity.has_mean,
        has_nugget: quantity.has_nugget,
    };
    let folds = match &folds {
        Some([of_cells, of_targets]) => Some((of_cells.as_slice()?, of_targets.as_slice()?)),
        None => None,
    };
    let kriged = compute(py, || kriging.predict(&targets, &quantity, folds))?;
    let [columns, variances] =
        [kriged.columns, kriged.variances].map(|x| PyArray1::from_vec(py, x));
    Ok((columns, variances, kriged.jitter))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Search>()?;
    module.add_function(wrap_pyfunction!(krige, module)?)
}
