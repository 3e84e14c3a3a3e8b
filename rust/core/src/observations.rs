//! One variable's data, as the numerics see it.

use crate::geometry::Sites;

#[derive(Debug, Clone, Copy)]
pub struct Observations<'a> {
    pub sites: Sites<'a>,
    /// Finite, with any trend already taken out.
    pub values: &'a [f64],
    /// The known variance of each row's error.
    pub errors: Option<&'a [f64]>,
}
