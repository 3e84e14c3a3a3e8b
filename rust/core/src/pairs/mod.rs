//! The pair source: which pairs of rows are used, and their sums by lag.
//!
//! [`Pairs`] depends on the sites alone, so data sets with the same sites can share it. It is cut
//! into tasks, and gives the rows of each. [`PairSums`] adds the values, and gives batches of lags.

mod grid_lags;
mod lattice_rule;
mod listed;
mod near_and_far;
mod nearest;
mod pair_sums;
mod rule;
mod shifts;
mod sizes;
mod sketch;
mod source;
mod sums;
mod within;

pub use pair_sums::PairSums;
pub use rule::Rule;
pub use shifts::{Run, Shifts, SiteShift, TimeShift};
pub use sizes::{MOST_PAIRS, spread};
pub use sketch::sketch;
pub use source::Pairs;
pub use sums::{Needs, Sums};
