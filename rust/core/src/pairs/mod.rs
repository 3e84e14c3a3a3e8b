//! The pair source: which pairs of rows are used, and their sums by lag.
//!
//! [`Pairs`] depends on the sites alone, so data sets with the same sites can share it. It is cut
//! into tasks, and gives the rows of each and their one weight. [`PairSums`] adds the values, and
//! gives batches of lags.

mod grid_lags;
mod ladder;
mod lattice_rule;
mod listed;
mod metric;
mod nearest;
mod pair_sums;
mod released;
mod replicates;
mod rule;
mod shifts;
mod site_shifts;
mod sizes;
mod sketch;
mod source;
mod sums;
mod within;

pub use metric::Metric;
pub use pair_sums::PairSums;
pub use rule::{Choice, Rule};
pub use shifts::{Run, Shifts, SiteShift, TimeShift};
pub use site_shifts::takes_whole_lags;
pub use sizes::{MOST_PAIRS, spread};
pub use sketch::sketch;
pub use source::{FEW_ROWS, Pairs};
pub use sums::{Needs, Sums};
