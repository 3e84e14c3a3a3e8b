//! Correlation functions of r = distance / range, one to a file.

mod cauchy;
mod exponential;
mod gaussian;
mod matern;
mod matern_integral;
mod spherical;
mod stable;
mod wave;
mod wendland;

pub use cauchy::Cauchy;
pub use exponential::Exponential;
pub use gaussian::Gaussian;
pub use matern::Matern;
pub use spherical::Spherical;
pub use stable::Stable;
pub use wave::Wave;
pub use wendland::Wendland;

use super::isotropic::{Correlation, Shape};
use crate::vector::Math;
