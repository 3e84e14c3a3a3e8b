//! A hidden field with Vecchia's sparse precision Q = Uᵀ U, seen through independent errors.
//!
//! Errors that are large beside the field, as those of counts are, spoil the screening on which
//! Vecchia's approximation rests, so here it is made of the field alone. With W the errors'
//! precisions, the data have the covariance C = Q⁻¹ + W⁻¹, and all that is asked of C follows from
//! Q + W. Its incomplete Cholesky factor V, on the pattern of U, gives the determinant and
//! preconditions the solves (Schäfer, Katzfuss and Owhadi, 2021). Time and memory grow as n.

mod noisy;
mod pattern;
mod prior;
mod solve;

pub use noisy::Noisy;
pub use pattern::Pattern;
pub use prior::Prior;
