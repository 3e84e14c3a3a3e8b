//! The numerics of lagwise. Nothing here knows of Python.

pub mod error;
pub mod geometry;
pub mod linalg;
pub mod minimise;
pub mod nested;
pub mod parallel;
pub mod vector;

pub use error::{Error, Result};
