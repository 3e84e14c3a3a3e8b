//! Seeded random numbers that do not depend on the threads: each task draws from its own stream.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

pub type Generator = Xoshiro256PlusPlus;

/// The generator for one task of a seeded job.
pub fn stream(seed: u64, task: u64) -> Generator {
    Generator::seed_from_u64(key(seed, task))
}

/// A key for one task of a seeded job, to which small numbers may be added.
pub fn key(seed: u64, task: u64) -> u64 {
    scramble(scramble(seed) ^ task)
}

/// A fixed number in [0, 1) for each key, with no pattern from one key to the next.
pub fn uniform(key: u64) -> f64 {
    (scramble(key) >> 11) as f64 / (1u64 << 53) as f64
}

/// Puts `items` in a fixed order that looks random, and differs for each key.
pub fn shuffle<T>(items: &mut [T], key: u64) {
    for last in (1..items.len()).rev() {
        items.swap(last, (uniform(scramble(key) ^ last as u64) * (last + 1) as f64) as usize);
    }
}

/// The output function of SplitMix64.
fn scramble(key: u64) -> u64 {
    let x = key.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ x >> 31
}
