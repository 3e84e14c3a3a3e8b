//! Nested sampling designs, after Stein and Corsten.
//!
//! Level 0 holds the single observations, each higher level groups the classes of the one below,
//! and level h is one class that holds everything. With U_j the indicator matrix of level j,
//!
//! ```text
//! E y = μ 1,    V = var y = Σ σ²_j U_j U_j'    (j = 0 .. h-1).
//! ```
//!
//! Stage j is the variation of the classes of level j inside those of level j + 1. Everything is
//! found by sums along the tree of classes, in O(n) time and memory.

mod design;
mod forms;
mod labels;
mod reml;
mod sample;
mod weights;

pub use design::Design;
pub use forms::Form;
pub use labels::number_records;
pub use sample::Sample;
