//! The crossing from Python into the numerics and back.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc;

use lagwise_core::{Error, Result, parallel};
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError};
use pyo3::prelude::*;

pyo3::import_exception!(lagwise._base.errors, DataError);
pyo3::import_exception!(lagwise._base.errors, ModelError);

pub fn to_python(error: Error) -> PyErr {
    match error {
        Error::Data(text) => DataError::new_err(text),
        Error::Model(text) => ModelError::new_err(text),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
    }
}

/// Runs `work` without the GIL, stops it on Ctrl-C, and turns its errors into lagwise's own.
pub fn compute<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    let (mut work, mut outcome) = (Some(work), Err(Error::Interrupted));
    guarded(py, &mut || outcome = work.take().map_or(Err(Error::Interrupted), |work| work()))?;
    outcome.map_err(to_python)
}

/// The part of `compute` that is the same for all work, and so is compiled once.
fn guarded(py: Python<'_>, work: &mut (dyn FnMut() + Send)) -> PyResult<()> {
    let (raised, signal) = mpsc::channel();
    let should_stop = move || {
        let error = Python::attach(|py| py.check_signals()).err();
        error.is_some_and(|error| raised.send(error).is_ok())
    };
    let ended = py.detach(|| {
        parallel::interruptible(Box::new(should_stop), || catch_unwind(AssertUnwindSafe(work)))
    });
    let bug = "lagwise failed internally; this is a bug, so please report it with the data";
    let failed = |cause: Box<dyn Any + Send>| {
        cause.downcast().map_or_else(|_| PyRuntimeError::new_err(bug), |error| to_python(*error))
    };
    signal.try_recv().map_or_else(|_| ended.map_err(failed), Err)
}
