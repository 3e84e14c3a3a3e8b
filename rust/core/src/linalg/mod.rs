//! Small dense systems: a model's parameters, or one neighbourhood. Large ones go to LAPACK.
//!
//! Matrices are square and stored by rows.

pub mod lanes;

use crate::vector;

/// Factors a symmetric matrix as UᵀU in place, reading and writing only the upper triangle.
///
/// Fails with the first row whose pivot is not above `floor`.
pub fn cholesky(matrix: &mut [f64], n: usize, floor: f64) -> Result<(), usize> {
    vector::run(
        #[inline(always)]
        |math| {
            for i in 0..n {
                let (done, rest) = matrix.split_at_mut(i * n);
                let row = &mut rest[i..n];
                for above in done.chunks_exact(n) {
                    math.add_scaled(row, -above[i], &above[i..]);
                }
                if row[0] <= floor || !row[0].is_finite() {
                    return Err(i);
                }
                let scale = 1.0 / row[0].sqrt();
                row.iter_mut().for_each(|entry| *entry *= scale);
            }
            Ok(())
        },
    )
}

/// Replaces x by U⁻ᵀ x, which whitens it.
pub fn forward(factor: &[f64], x: &mut [f64]) {
    let n = x.len();
    vector::run(
        #[inline(always)]
        |math| {
            for i in 0..n {
                let solved = x[i] / factor[i * n + i];
                x[i] = solved;
                math.add_scaled(&mut x[i + 1..], -solved, &factor[i * n + i + 1..(i + 1) * n]);
            }
        },
    );
}

/// Replaces x by U⁻¹ x.
pub fn backward(factor: &[f64], x: &mut [f64]) {
    let n = x.len();
    vector::run(
        #[inline(always)]
        |math| {
            for i in (0..n).rev() {
                let known = math.dot(&factor[i * n + i + 1..(i + 1) * n], &x[i + 1..]);
                x[i] = (x[i] - known) / factor[i * n + i];
            }
        },
    );
}

/// Replaces x by (UᵀU)⁻¹ x.
pub fn solve(factor: &[f64], x: &mut [f64]) {
    forward(factor, x);
    backward(factor, x);
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A matrix times a vector.
pub fn times(matrix: &[f64], x: &[f64]) -> Vec<f64> {
    matrix.chunks_exact(x.len().max(1)).map(|row| dot(row, x)).collect()
}
