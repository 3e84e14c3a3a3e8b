//! The default pairs of lagwise 0.1.0, all of weight 1. Only the fits that it saved use them.
//!
//! Those files do not list their pairs, so their errors rest on this code. Never change its results.

mod grid;
mod lattice;
mod scattered;

pub(super) use lattice::groups;
pub(super) use scattered::select;
