//! Vector instructions, chosen at run time.
//!
//! A hot loop is written once, as plain arithmetic on slices inside an `#[inline(always)]` closure.
//! [`run`] compiles that closure for each instruction set and picks the best that the processor
//! has. Whatever the loop calls must be `#[inline(always)]` too, or it stays scalar.
#![allow(unsafe_code)]

mod lanes;
mod masked;
mod math;
mod reduce;

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub use lanes::{LANES, Lanes, next_vector, update};
pub use masked::add_between;
pub use math::Math;
pub use reduce::{Logs, Partial};

/// Lags are handled this many at a time, so that all the rows of a pass stay in the first cache.
pub const BLOCK: usize = 256;

/// One number for each lag of a block.
#[derive(Debug, Clone)]
#[repr(align(64))]
pub struct Row([f64; BLOCK]);

impl Row {
    pub const ZERO: Row = Row([0.0; BLOCK]);
}

impl Deref for Row {
    type Target = [f64; BLOCK];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Row {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// An instruction set. `Scalar` uses the standard library's `exp` and `ln`, and is the reference.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Level {
    Avx512,
    Avx2,
    Neon,
    Scalar,
}

impl Level {
    /// Every level, the fastest first.
    pub const ALL: [Level; 4] = [Level::Avx512, Level::Avx2, Level::Neon, Level::Scalar];

    pub fn name(self) -> &'static str {
        ["avx512", "avx2", "neon", "scalar"][self as usize]
    }

    pub fn is_available(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        use std::arch::is_x86_feature_detected as has;
        match self {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => has!("avx512f") && has!("avx512dq") && has!("avx512vl"),
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => has!("avx2") && has!("fma"),
            Level::Neon => cfg!(target_arch = "aarch64"),
            _ => self == Level::Scalar,
        }
    }
}

/// The position in `Level::ALL` of a level that is available, or beyond it until first asked.
static LEVEL: AtomicUsize = AtomicUsize::new(usize::MAX);

/// The level in use.
#[inline]
pub fn level() -> Level {
    Level::ALL.get(LEVEL.load(Relaxed)).copied().unwrap_or_else(|| {
        Level::ALL.into_iter().find(|&level| set_level(level)).unwrap_or(Level::Scalar)
    })
}

/// Uses `level` from now on, if the processor has it.
pub fn set_level(level: Level) -> bool {
    let available = level.is_available();
    if available {
        LEVEL.store(level as usize, Relaxed);
    }
    available
}

/// Asks for the numbers one block after `number` to be brought into the cache.
#[inline(always)]
pub fn prefetch_next_block(number: &f64) {
    let _ahead = std::ptr::from_ref(number).wrapping_add(BLOCK);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE. A prefetch reads nothing, so any address will do.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_ahead.cast());
    }
}

/// Runs `work` as compiled for the level in use.
#[inline(always)]
pub fn run<T>(work: impl FnOnce(Math) -> T) -> T {
    match level() {
        // SAFETY: `set_level` stores a level only after it has detected that level's features.
        #[cfg(target_arch = "x86_64")]
        Level::Avx512 => unsafe { with_avx512(work) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 => unsafe { with_avx2(work) },
        // Every aarch64 processor has NEON, so the plain build already uses it.
        #[cfg(target_arch = "aarch64")]
        Level::Neon => work(Math::VECTOR),
        _ => work(Math::SCALAR),
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512dq,avx512vl")]
fn with_avx512<T>(work: impl FnOnce(Math) -> T) -> T {
    work(Math::VECTOR)
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
fn with_avx2<T>(work: impl FnOnce(Math) -> T) -> T {
    work(Math::VECTOR)
}
