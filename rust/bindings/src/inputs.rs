//! The plain descriptions of data that every submodule takes from Python.

use lagwise_core::Observations;
use lagwise_core::geometry::{Marks, Sites};
use lagwise_core::pairs::{Choice, Metric, Rule};
use numpy::{PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// `lagwise._base.geometry.Sites`.
#[derive(FromPyObject)]
pub struct SitesIn<'py> {
    coords: PyReadonlyArray2<'py, f64>,
    time: Option<PyReadonlyArray1<'py, f64>>,
    marks: Option<PyReadonlyArray2<'py, f64>>,
}

impl SitesIn<'_> {
    pub fn view(&self) -> PyResult<Sites<'_>> {
        let &[n, dimension] = self.coords.shape() else { unreachable!("it has two axes") };
        if !(1..=3).contains(&dimension) || !self.coords.is_c_contiguous() {
            return Err(PyValueError::new_err("coords must be n x 1, 2 or 3, stored by rows"));
        }
        let time = self.time.as_ref().map(|time| column(time, n)).transpose()?;
        let marks = marks(&self.marks, n)?;
        Ok(Sites { coords: self.coords.as_slice()?, dimension, time, marks })
    }
}

/// The marks of n sites, if they have any.
pub fn marks<'a>(given: &'a Option<PyReadonlyArray2<f64>>, n: usize) -> PyResult<Marks<'a>> {
    match given {
        None => Ok(Marks::default()),
        Some(marks) if marks.shape()[0] == n && marks.is_c_contiguous() => {
            Ok(Marks { values: marks.as_slice()?, width: marks.shape()[1] })
        }
        Some(_) => Err(PyValueError::new_err("marks must be n x k, stored by rows")),
    }
}

/// `lagwise._base.geometry.Observations`.
#[derive(FromPyObject)]
pub struct ObservationsIn<'py> {
    sites: SitesIn<'py>,
    values: PyReadonlyArray1<'py, f64>,
    errors: Option<PyReadonlyArray1<'py, f64>>,
}

impl ObservationsIn<'_> {
    pub fn view(&self) -> PyResult<Observations<'_>> {
        let sites = self.sites.view()?;
        let errors = self.errors.as_ref().map(|errors| column(errors, sites.len())).transpose()?;
        Ok(Observations { sites, values: column(&self.values, sites.len())?, errors })
    }
}

/// An array that must have an entry for each of n rows.
pub fn column<'a>(array: &'a PyReadonlyArray1<f64>, n: usize) -> PyResult<&'a [f64]> {
    if array.len() != n {
        return Err(PyValueError::new_err(format!("expected {n} entries, got {}", array.len())));
    }
    Ok(array.as_slice()?)
}

/// `lagwise._base.pairs.Rule`.
#[derive(FromPyObject)]
pub struct RuleIn {
    max_distance: Option<f64>,
    max_time: Option<f64>,
    neighbors: Option<usize>,
    stretch: Option<[[f64; 3]; 3]>,
    metric: Option<[[f64; 4]; 4]>,
    released: bool,
}

impl From<RuleIn> for Rule {
    fn from(
        RuleIn { max_distance, max_time, neighbors, stretch, metric, released }: RuleIn,
    ) -> Rule {
        let choice = match metric {
            _ if released => Choice::Released,
            Some(rows) => Choice::Settled(Metric(rows)),
            None => Choice::Open,
        };
        Rule { max_distance, max_time, neighbors, stretch, choice }
    }
}
