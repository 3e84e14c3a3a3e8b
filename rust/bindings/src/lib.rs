//! `lagwise._core`: converts at the edge, releases the GIL, and nothing else.
//!
//! Each file is one submodule, with its stub in `python/lagwise/_core/`.

use pyo3::prelude::*;

mod batch;
mod edge;
mod geometry;
mod inputs;
mod latent;
mod model;
mod multivariate;
mod nested;
mod pairwise;
mod prediction;
mod quadratic;
mod runtime;
mod search;
mod simulation;
mod terms;
mod uncertainty;
mod variogram;
mod vecchia;

/// It keeps freed memory for the next fit. Dask has the system's allocator give all of it back at
/// once, and its workers would spend a sixth of their time on fetching it again.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Register = fn(&Bound<'_, PyModule>) -> PyResult<()>;

const SUBMODULES: &[(&str, Register)] = &[
    ("batch", batch::register),
    ("geometry", geometry::register),
    ("latent", latent::register),
    ("model", model::register),
    ("multivariate", multivariate::register),
    ("nested", nested::register),
    ("pairwise", pairwise::register),
    ("prediction", prediction::register),
    ("quadratic", quadratic::register),
    ("runtime", runtime::register),
    ("search", search::register),
    ("simulation", simulation::register),
    ("terms", terms::register),
    ("uncertainty", uncertainty::register),
    ("variogram", variogram::register),
    ("vecchia", vecchia::register),
];

#[pymodule]
fn _core(core: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = core.py();
    core.add("__version__", env!("CARGO_PKG_VERSION"))?;
    for (name, register) in SUBMODULES {
        let path = format!("lagwise._core.{name}");
        let module = PyModule::new(py, &path)?;
        register(&module)?;
        core.add(*name, &module)?;
        py.import("sys")?.getattr("modules")?.set_item(path, module)?;
    }
    Ok(())
}
