//! How many pairs are handled, and how many at a time.

use crate::{Error, Result, memory};

/// A task holds about this many pairs, unless they collapse.
pub(super) const TASK: usize = 16_384;
/// The most pairs that are evaluated one by one. On a network or a grid, ten times as many.
pub const MOST_PAIRS: f64 = 2e10;
/// The most pairs whose rows are kept in memory.
pub const MOST_LISTED: f64 = 4e8;
/// With more classes or runs than this, collapsing saves nothing.
pub(super) const MOST_CLASSES: usize = 8_000_000;

pub(super) fn check_count(pairs: f64, most: f64) -> Result<()> {
    if pairs <= most {
        return Ok(());
    }
    Err(Error::Data(format!(
        "these limits select about {pairs:.1e} pairs, and the most that can be handled here is \
         {most:.0e}. Use Pairwise() with its default pairs, or tighter limits"
    )))
}

/// Refuses more pairs than can be listed. Each is held twice while the list is put together.
pub(super) fn check_listed(pairs: f64) -> Result<()> {
    check_count(pairs, MOST_LISTED)?;
    memory::check(16.0 * pairs, "a list of these pairs", "Use tighter limits, or fewer neighbors")
}

/// At most `most` of the numbers below `count`, evenly spread.
pub fn spread(count: usize, most: usize) -> impl Iterator<Item = usize> {
    (0..count).step_by(count.div_ceil(most).max(1))
}
