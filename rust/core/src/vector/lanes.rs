//! One vector register's worth of numbers, for loops that are written a vector at a time.

use super::Math;

pub const LANES: usize = 8;

/// Eight numbers that take the same steps, such as the same entry of eight problems.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub const ZERO: Lanes = Lanes([0.0; LANES]);
    pub const ONE: Lanes = Lanes([1.0; LANES]);

    #[inline(always)]
    pub fn of(lane: impl Fn(usize) -> f64) -> Lanes {
        let mut lanes = Lanes::ZERO;
        for k in 0..LANES {
            lanes.0[k] = lane(k);
        }
        lanes
    }

    /// self + a·b.
    #[inline(always)]
    pub fn plus(mut self, math: Math, a: Lanes, b: Lanes) -> Lanes {
        for k in 0..LANES {
            self.0[k] = math.fma(a.0[k], b.0[k], self.0[k]);
        }
        self
    }

    pub fn total(self) -> f64 {
        self.0.iter().sum()
    }
}

impl std::ops::Index<usize> for Lanes {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}

impl std::ops::IndexMut<usize> for Lanes {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane]
    }
}

macro_rules! by_lane {
    ($($name:ident $method:ident),*) => {$(
        impl std::ops::$name for Lanes {
            type Output = Lanes;

            #[inline(always)]
            fn $method(self, other: Lanes) -> Lanes {
                Lanes::of(|k| self.0[k].$method(other.0[k]))
            }
        }
    )*};
}
by_lane!(Add add, Sub sub, Mul mul);

/// Replaces each number by `value(position, lane, number)`, one vector at a time.
#[inline(always)]
pub fn update(entries: &mut [Lanes], value: impl Fn(usize, usize, f64) -> f64) {
    for k in 0..entries.len() {
        next_vector();
        let old = entries[k];
        entries[k] = Lanes::of(|lane| value(k, lane, old[lane]));
    }
}

/// Starts each turn of a loop over [`Lanes`]. Without this barrier the compiler vectorises across
/// the turns, with slow gathers.
#[inline(always)]
pub fn next_vector() {
    std::hint::black_box(());
}
