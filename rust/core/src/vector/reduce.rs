//! Sums over slices. Each keeps a fixed number of partial sums, which fills the vector registers
//! and fixes the order of the additions.

use std::f64::consts::LN_2;

use super::{BLOCK, LANES, Lanes, Math, next_vector};

const PARTS: usize = 2 * LANES;

#[inline(always)]
fn total(mut lanes: [f64; PARTS]) -> f64 {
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
pub struct Partial([f64; 2 * PARTS]);

impl Partial {
    /// Adds Σ a[i] · b[i].
    #[inline(always)]
    pub fn add_products(&mut self, math: Math, a: &[f64], b: &[f64]) {
        let (a, a_rest) = a.as_chunks::<{ 2 * PARTS }>();
        let (b, b_rest) = b.split_at(a.len() * 2 * PARTS);
        let mut lanes = self.0;
        for (a, b) in a.iter().zip(b.as_chunks::<{ 2 * PARTS }>().0) {
            for lane in 0..2 * PARTS {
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
        let mut lanes = [0.0; PARTS];
        for lane in 0..PARTS {
            lanes[lane] = self.0[lane] + self.0[lane + PARTS];
        }
        total(lanes)
    }
}

impl Math {
    /// Folds `add(sum, a[i], b[i])` over two slices of one length, in several partial sums.
    #[inline(always)]
    pub fn fold(self, a: &[f64], b: &[f64], add: impl Fn(f64, f64, f64) -> f64) -> f64 {
        let ((a, a_rest), (b, b_rest)) =
            (a.as_chunks::<PARTS>(), b[..a.len()].as_chunks::<PARTS>());
        let mut lanes = [0.0; PARTS];
        for (a, b) in a.iter().zip(b) {
            for lane in 0..PARTS {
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

    /// Σ ln(x) over at most a block of numbers. See [`Logs`].
    #[inline(always)]
    pub fn sum_of_logs(self, x: &[f64]) -> f64 {
        debug_assert!(x.len() <= BLOCK);
        let ((chunks, rest), mut logs) = (x.as_chunks(), Logs::EMPTY);
        for &chunk in chunks {
            next_vector();
            logs.add(Lanes(chunk));
        }
        if !rest.is_empty() {
            logs.add(Lanes::of(|lane| rest.get(lane).copied().unwrap_or(1.0)));
        }
        logs.total(self)
    }
}

/// Σ ln(x) over at most a block of numbers, as one logarithm of the product of their mantissas.
#[derive(Clone, Copy)]
pub struct Logs {
    mantissas: Lanes,
    exponents: [i64; LANES],
    least: Lanes,
}

impl Logs {
    pub const EMPTY: Logs =
        Logs { mantissas: Lanes::ONE, exponents: [0; LANES], least: Lanes::ONE };

    #[inline(always)]
    pub fn add(&mut self, x: Lanes) {
        for lane in 0..LANES {
            let bits = x[lane].to_bits();
            self.mantissas[lane] *= f64::from_bits(bits & ((1 << 52) - 1) | 1f64.to_bits());
            self.exponents[lane] += (bits >> 52) as i64 - 1023;
            self.least[lane] = if self.least[lane] < x[lane] { self.least[lane] } else { x[lane] };
        }
    }

    /// It is +∞, which a criterion takes for impossible, if a number was not positive.
    #[inline(always)]
    pub fn total(self, math: Math) -> f64 {
        let Logs { mantissas, exponents, least } = std::hint::black_box(self);
        if !least.0.iter().fold(true, |all, &x| all & (x >= f64::MIN_POSITIVE)) {
            return f64::INFINITY;
        }
        let [a, b, c, d, e, f, g, h] = mantissas.0;
        let product = ((a * b) * (c * d)) * ((e * f) * (g * h));
        math.ln(product) + exponents.iter().sum::<i64>() as f64 * LN_2
    }
}
