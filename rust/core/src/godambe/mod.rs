//! The sums behind J, the variance of the pairwise score (Godambe, 1960).
//!
//! Each pair's score is a quadratic form in its two values. Its coefficients give the exact J, its
//! values row by row give J by subsampling, and its totals over simulated fields give J directly.
//! A sample of the exact sum gives it at a cost that hardly grows with the rows.

mod fields;
mod local;
mod network;
mod sampled;
mod score;

pub use local::Along;
pub use network::{Network, TimeLag};
pub use score::Score;
