//! Asking for memory beforehand, since an allocation that fails in Rust aborts the process.

use std::fs::read_to_string;
use std::hint::black_box;

use crate::{Error, Result};

/// Less than this is not worth the question.
const SMALL: f64 = 6e7;
/// Where Linux states the limit of a container.
const LIMITS: [&str; 2] =
    ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];

/// Whether so many more bytes can be had now.
pub fn has_room(bytes: f64) -> bool {
    bytes < SMALL || (bytes <= available() && can_reserve(bytes as usize))
}

/// Refuses a `purpose` that needs more bytes than can be had.
pub fn check(bytes: f64, purpose: &str, way_out: &str) -> Result<()> {
    if has_room(bytes) {
        return Ok(());
    }
    Err(Error::Data(format!(
        "{purpose} would need {:.1} GB, and there is not that much memory. {way_out}",
        bytes / 1e9
    )))
}

/// This meets the process's own limits. The pages are never touched.
fn can_reserve(bytes: usize) -> bool {
    let mut trial = Vec::<u8>::new();
    let reserved = trial.try_reserve_exact(bytes).is_ok();
    black_box(trial);
    reserved
}

/// Linux promises more than it has, and kills the process that takes it up.
fn available() -> f64 {
    let report = read_to_string("/proc/meminfo").unwrap_or_default();
    let field = |name: &str| {
        let line = report.lines().find_map(|line| line.strip_prefix(name))?;
        Some(1024.0 * line.split_whitespace().next()?.parse::<f64>().ok()?)
    };
    let limits = LIMITS.iter().filter_map(|path| read_to_string(path).ok()?.trim().parse().ok());
    let free = limits.fold(field("MemAvailable:").unwrap_or(f64::INFINITY), f64::min);
    free + field("SwapFree:").unwrap_or(0.0)
}
