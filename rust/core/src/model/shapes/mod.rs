//! Correlation functions of r = distance / range, one to a file.

mod matern_integral;

pub use matern::Matern;

use super::isotropic::{Correlation, Isotropic, Shape};
use super::node::Node;
use crate::vector::Math;

/// Each line declares a file, and says how its shape is made. Its Python class has the same name.
macro_rules! shapes {
    ($($file:ident::$name:ident $(::$new:ident)? $(($own:ident))?,)*) => {
        $(mod $file;)*
        pub fn node(name: &str, values: &[f64]) -> Option<Box<dyn Node>> {
            match (name, values) {
                $((stringify!($name), &[sill, range $(, $own)?]) => {
                    Some(Isotropic::node(sill, range, $file::$name $(::$new)? $(($own))?))
                })*
                _ => None,
            }
        }
    };
}

shapes! {
    cauchy::Cauchy(decay),
    exponential::Exponential,
    gaussian::Gaussian,
    matern::Matern::new(smoothness),
    spherical::Spherical,
    stable::Stable(exponent),
    wave::Wave,
    wendland::Wendland,
}
