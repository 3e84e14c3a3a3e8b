//! The minimiser, for criteria that are computed in Python, and what any search returns.

use std::sync::Mutex;

use lagwise_core::minimise::{Axis, Evaluation, Minimum};
use lagwise_core::search::{self, Scales};
use lagwise_core::{Error, Result};
use numpy::{AllowTypeChange, PyArrayLike1, PyArrayLike2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::edge::compute;
use crate::inputs::ObservationsIn;
use crate::model::Model;

/// Becomes the dict `lagwise._base.types.Found`.
#[derive(IntoPyObject)]
pub struct Found {
    parameters: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
    information: Vec<f64>,
    converged: bool,
    evaluations: usize,
    limits: Vec<(f64, f64)>,
    rates: Vec<f64>,
}

impl Found {
    pub fn new(minimum: Minimum, axes: &[Axis]) -> Self {
        let Minimum {
            parameters,
            at: Evaluation { value, gradient, information },
            converged,
            evaluations,
        } = minimum;
        let limits = axes.iter().map(|axis| (axis.lower, axis.upper)).collect();
        let rates = axes.iter().zip(&parameters).map(|(axis, &x)| axis.rate(x)).collect();
        Found { parameters, value, gradient, information, converged, evaluations, limits, rates }
    }
}

/// The variance, the extent, the duration, and a short and a long distance and time lag.
type PlainScales = (f64, f64, f64, (f64, f64), (f64, f64));

/// The data, or where they are elsewhere, their scales.
#[derive(FromPyObject)]
enum ScalesIn<'py> {
    Data(ObservationsIn<'py>),
    Plain(PlainScales),
}

impl ScalesIn<'_> {
    fn get(&self) -> PyResult<Scales> {
        Ok(match *self {
            ScalesIn::Data(ref data) => Scales::of(&data.view()?),
            ScalesIn::Plain((variance, extent, duration, distances, times)) => {
                Scales { variance, extent, duration, distances, times }
            }
        })
    }
}

type Returned<'py> =
    (f64, PyArrayLike1<'py, f64, AllowTypeChange>, PyArrayLike2<'py, f64, AllowTypeChange>);

fn call(py: Python<'_>, criterion: &Py<PyAny>, parameters: &[f64]) -> PyResult<Evaluation> {
    let returned = criterion.bind(py).call1((numpy::PyArray1::from_slice(py, parameters),))?;
    let (value, gradient, information): Returned = returned.extract()?;
    let (gradient, information) = (gradient.as_array(), information.as_array());
    if gradient.len() != parameters.len() || information.len() != parameters.len().pow(2) {
        return Err(PyValueError::new_err("the criterion returned arrays of the wrong size"));
    }
    Ok(Evaluation {
        value,
        gradient: gradient.to_vec(),
        information: information.iter().copied().collect(),
    })
}

/// Whether it is logarithmic, its offset if so and otherwise its unit, and its bounds.
type PlainAxis = (bool, f64, f64, f64);

/// The best minimum of `criterion(free) -> (value, gradient, information)` from these starts.
///
/// The parameters are the model's, then one for each `extra` axis.
#[pyfunction]
#[pyo3(signature = (model, data, criterion, starts, tolerance, extra = Vec::new()))]
fn minimise(
    py: Python<'_>,
    model: &Model,
    data: ScalesIn<'_>,
    criterion: Py<PyAny>,
    starts: Vec<Vec<f64>>,
    tolerance: f64,
    extra: Vec<PlainAxis>,
) -> PyResult<Found> {
    let (mut axes, raised) = (data.get()?.axes(&model.0), Mutex::new(None));
    axes.extend(extra.into_iter().map(|(log, size, lower, upper)| match log {
        true => Axis::log(size, lower, upper),
        false => Axis::linear(size, lower, upper),
    }));
    if starts.iter().any(|start| start.len() != axes.len()) {
        return Err(PyValueError::new_err("a start must have a value for each free parameter"));
    }
    let evaluate = |parameters: &[f64]| -> Result<Evaluation> {
        Python::attach(|py| call(py, &criterion, parameters)).map_err(|error| {
            raised.lock().map(|mut slot| slot.replace(error)).ok();
            Error::Interrupted
        })
    };
    let found = compute(py, || search::best_of(&evaluate, &axes, &starts, tolerance));
    match raised.into_inner() {
        Ok(Some(error)) => Err(error),
        _ => Ok(Found::new(found?, &axes)),
    }
}

/// Starting values that spread over what is plausible for these data.
#[pyfunction]
fn starts(model: &Model, data: ScalesIn<'_>) -> PyResult<Vec<Vec<f64>>> {
    Ok(search::starts(&model.0, &data.get()?))
}

#[pyfunction]
fn has_many_minima(model: &Model) -> bool {
    search::has_many_minima(&model.0)
}

/// The sizes of things in the data, which can stand for them in a search.
#[pyfunction]
fn scales(data: ObservationsIn<'_>) -> PyResult<PlainScales> {
    let Scales { variance, extent, duration, distances, times } = Scales::of(&data.view()?);
    Ok((variance, extent, duration, distances, times))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(has_many_minima, module)?)?;
    module.add_function(wrap_pyfunction!(minimise, module)?)?;
    module.add_function(wrap_pyfunction!(scales, module)?)?;
    module.add_function(wrap_pyfunction!(starts, module)?)
}
