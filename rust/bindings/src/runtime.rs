//! Settings of the engine as a whole.

use lagwise_core::vector::{self, Level};
use lagwise_core::{memory, parallel};
use pyo3::prelude::*;

use crate::edge::to_python;

#[pyfunction]
fn set_threads(count: usize) {
    parallel::set_threads(count);
}

#[pyfunction]
fn set_alone(alone: bool) -> bool {
    parallel::set_alone(alone)
}

#[pyfunction]
fn threads() -> usize {
    parallel::threads()
}

#[pyfunction]
fn check_memory(size: f64, purpose: &str, way_out: &str) -> PyResult<()> {
    memory::check(size, purpose, way_out).map_err(to_python)
}

/// The instruction sets that this processor has, the fastest first.
#[pyfunction]
fn levels() -> Vec<&'static str> {
    Level::ALL.into_iter().filter(|level| level.is_available()).map(Level::name).collect()
}

/// Uses one of `levels()` from now on, and says whether it could.
#[pyfunction]
fn set_level(name: &str) -> bool {
    Level::ALL.into_iter().any(|level| level.name() == name && vector::set_level(level))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(set_threads, module)?)?;
    module.add_function(wrap_pyfunction!(set_alone, module)?)?;
    module.add_function(wrap_pyfunction!(threads, module)?)?;
    module.add_function(wrap_pyfunction!(check_memory, module)?)?;
    module.add_function(wrap_pyfunction!(levels, module)?)?;
    module.add_function(wrap_pyfunction!(set_level, module)?)
}
