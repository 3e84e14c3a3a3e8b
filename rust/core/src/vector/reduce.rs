//! Sums over slices. Each keeps a fixed number of partial sums, which fills the vector registers
//! and fixes the order of the additions.

use std::f64::consts::LN_2;

use super::{BLOCK, Math};

const LANES: usize = 16;

#[inline(always)]
fn total(mut lanes: [f64; LANES]) -> f64 {
    for half in [8, 4, 2, 1] {
        for lane in 0..half {
            lanes[lane] += lanes[lane + half];
        }
    }
    lanes[0]
}

/// A sum that is kept in parts from block to block, and added up only at the end.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Partial([f64; 2 * LANES]);

impl Partial {
    /// Adds Σ a[i] · b[i].
    #[inline(always)]
    pub fn add_products(&mut self, math: Math, a: &[f64], b: &[f64]) {
        let (a, a_rest) = a.as_chunks::<{ 2 * LANES }>();
        let (b, b_rest) = b.split_at(a.len() * 2 * LANES);
        let mut lanes = self.0;
        for (a, b) in a.iter().zip(b.as_chunks::<{ 2 * LANES }>().0) {
            for lane in 0..2 * LANES {
                lanes[lane] = math.fma(a[lane], b[lane], lanes[lane]);
            }
        }
        self.0 = lanes;
        for ((sum, &a), &b) in self.0.iter_mut().zip(a_rest).zip(b_rest) {
            *sum = math.fma(a, b, *sum);
        }
    }

    /// Adds some numbers, one to each of the first parts.
    #[inline(always)]
    pub fn add_each(&mut self, numbers: &[f64]) {
        for (sum, number) in self.0.iter_mut().zip(numbers) {
            *sum += number;
        }
    }

    #[inline(always)]
    pub fn total(&self) -> f64 {
        let mut lanes = [0.0; LANES];
        for lane in 0..LANES {
            lanes[lane] = self.0[lane] + self.0[lane + LANES];
        }
        total(lanes)
    }
}

impl Math {
    /// Folds `add(sum, a[i], b[i])` over two slices of one length, in several partial sums.
    #[inline(always)]
    pub fn fold(self, a: &[f64], b: &[f64], add: impl Fn(f64, f64, f64) -> f64) -> f64 {
        let ((a, a_rest), (b, b_rest)) =
            (a.as_chunks::<LANES>(), b[..a.len()].as_chunks::<LANES>());
        let mut lanes = [0.0; LANES];
        for (a, b) in a.iter().zip(b) {
            for lane in 0..LANES {
                lanes[lane] = add(lanes[lane], a[lane], b[lane]);
            }
        }
        // Hiding the lanes keeps the compiler from narrowing the loop to suit the final additions.
        let whole = if a.is_empty() { 0.0 } else { total(std::hint::black_box(lanes)) };
        a_rest.iter().zip(b_rest).fold(whole, |sum, (&a, &b)| add(sum, a, b))
    }

    #[inline(always)]
    pub fn sum(self, a: &[f64]) -> f64 {
        self.fold(a, a, |sum, a, _| sum + a)
    }

    #[inline(always)]
    pub fn dot(self, a: &[f64], b: &[f64]) -> f64 {
        self.fold(
            a,
            b,
            #[inline(always)]
            |sum, a, b| self.fma(a, b, sum),
        )
    }

    /// y += factor · x.
    #[inline(always)]
    pub fn add_scaled(self, y: &mut [f64], factor: f64, x: &[f64]) {
        for (y, &x) in y.iter_mut().zip(x) {
            *y = self.fma(factor, x, *y);
        }
    }

    /// Σ ln(x) over at most a block of positive numbers, as one logarithm of their product.
    #[inline(always)]
    pub fn sum_of_logs(self, x: &[f64]) -> f64 {
        debug_assert!(x.len() <= BLOCK);
        let mantissa = |x: f64| f64::from_bits(x.to_bits() & ((1 << 52) - 1) | 1f64.to_bits());
        let exponents: i64 = x.iter().map(|x| (x.to_bits() >> 52) as i64 - 1023).sum();
        let (chunks, rest) = x.as_chunks::<LANES>();
        let mut lanes = [1.0; LANES];
        for chunk in chunks {
            for lane in 0..LANES {
                lanes[lane] *= mantissa(chunk[lane]);
            }
        }
        let mut lanes = std::hint::black_box(lanes);
        for half in [8, 4, 2, 1] {
            for lane in 0..half {
                lanes[lane] *= lanes[lane + half];
            }
        }
        let whole = lanes[0];
        let product = rest.iter().fold(whole, |product, &x| product * mantissa(x));
        self.ln(product) + exponents as f64 * LN_2
    }
}
