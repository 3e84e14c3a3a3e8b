//! The numerics of lagwise. Nothing here knows of Python.

pub mod error;
pub mod nested;
pub mod parallel;

pub use error::{Error, Result};
