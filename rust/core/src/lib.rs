//! The numerics of lagwise. Nothing here knows of Python.

pub mod batch;
pub mod coregionalization;
pub mod error;
pub mod geometry;
pub mod godambe;
pub mod kriging;
pub mod latent;
pub mod linalg;
pub mod memory;
pub mod minimise;
pub mod model;
pub mod neighbourhood;
pub mod nested;
mod observations;
pub mod pairs;
pub mod pairwise;
pub mod parallel;
pub mod quadratic;
pub mod random;
pub mod search;
pub mod simulation;
pub mod terms;
pub mod variogram;
pub mod vecchia;
pub mod vector;

pub use error::{Error, Result};
pub use observations::{Observations, centred};
