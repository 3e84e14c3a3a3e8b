//! Cholesky factors of eight small matrices at once, one in each lane of a vector.
//!
//! A row of a 30 × 30 matrix is too short for vector instructions to pay, but the same entry of
//! eight matrices fills a register. No lane's result depends on the others.

use crate::vector::{self, Math};

pub const LANES: usize = 8;
pub type Lanes = [f64; LANES];

/// A row with less than this share of its variance left by the earlier ones is lost in rounding.
const SMALLEST_PIVOT: f64 = 1e-12;

/// The lower triangles of symmetric matrices, by rows.
#[derive(Default)]
pub struct Triangles {
    entries: Vec<Lanes>,
}

/// A value for each lane. Unlike `array::from_fn`, it is always inlined, and so vectorised.
#[inline(always)]
pub fn lanes(value: impl Fn(usize) -> f64) -> Lanes {
    let mut values = [0.0; LANES];
    for lane in 0..LANES {
        values[lane] = value(lane);
    }
    values
}

/// Replaces each number by `value(position, lane, number)`, one vector at a time.
#[inline(always)]
pub fn update(entries: &mut [Lanes], value: impl Fn(usize, usize, f64) -> f64) {
    for k in 0..entries.len() {
        // Without this barrier the compiler vectorises across the entries, with slow gathers.
        std::hint::black_box(());
        let old = entries[k];
        entries[k] = lanes(|lane| value(k, lane, old[lane]));
    }
}

#[inline(always)]
fn start(row: usize) -> usize {
    row * (row + 1) / 2
}

/// from − a · b.
#[inline(always)]
fn less_dot(math: Math, mut from: Lanes, a: &[Lanes], b: &[Lanes]) -> Lanes {
    let b = &b[..a.len()];
    for k in 0..a.len() {
        from = lanes(|l| math.fma(-a[k][l], b[k][l], from[l]));
    }
    from
}

impl Triangles {
    pub fn clear(&mut self, size: usize) {
        self.entries.clear();
        self.entries.resize(start(size), [0.0; LANES]);
    }

    #[inline(always)]
    pub fn row(&mut self, i: usize) -> &mut [Lanes] {
        &mut self.entries[start(i)..=start(i) + i]
    }

    #[inline(always)]
    pub fn at(&self, i: usize, j: usize) -> Lanes {
        self.entries[start(i.max(j)) + i.min(j)]
    }

    /// Factors the first `n` rows as L Lᵀ, leaving 1 / Lᵢᵢ on the diagonal. Each later row becomes
    /// L⁻¹ times its covariances, and its diagonal the variance that the first rows leave.
    ///
    /// A row of infinite variance counts for nothing. The result says which lanes are sound.
    pub fn factor(&mut self, n: usize, size: usize, jitter: Lanes) -> [bool; LANES] {
        let mut sound = [true; LANES];
        vector::run(
            #[inline(always)]
            |math| {
                for j in 0..size {
                    let (upper, mut lower) = self.entries.split_at_mut(start(j + 1));
                    let (diagonal, done) = upper[start(j)..].split_last_mut().expect("a row");
                    if j >= n {
                        *diagonal = less_dot(math, *diagonal, &done[..n], &done[..n]);
                        continue;
                    }
                    let variance: Lanes = lanes(|l| diagonal[l] * (1.0 + jitter[l]));
                    let left = less_dot(math, variance, done, done);
                    for l in 0..LANES {
                        sound[l] &= (left[l] > 0.0) & (left[l] >= SMALLEST_PIVOT * variance[l]);
                        diagonal[l] = 1.0 / left[l].sqrt();
                    }
                    let scale = *diagonal;
                    for i in j + 1..size {
                        let row;
                        (row, lower) = lower.split_at_mut(i + 1);
                        let entry = less_dot(math, row[j], &row[..j], done);
                        row[j] = lanes(|l| entry[l] * scale[l]);
                    }
                }
            },
        );
        sound
    }

    /// After `factor`, the weights with which the first `n` rows predict the later row `target`.
    pub fn weights(&mut self, n: usize, target: usize) -> &[Lanes] {
        let (factor, rest) = self.entries.split_at_mut(start(target));
        let weights = &mut rest[..n];
        vector::run(
            #[inline(always)]
            |math| {
                for i in (0..n).rev() {
                    let row = &factor[start(i)..=start(i) + i];
                    let solved: Lanes = lanes(|l| weights[i][l] * row[i][l]);
                    weights[i] = solved;
                    update(&mut weights[..i], |k, l, old| math.fma(-solved[l], row[k][l], old));
                }
            },
        );
        weights
    }
}
