//! Eight small linear systems at once, one in each lane of a vector register.
//!
//! A matrix of 30 rows is too small to fill the registers by itself. Matrices here are stored by
//! rows, and only their lower triangles are used. Call all of this inside `vector::run`.

use crate::vector::{Lanes, Math};

/// A row with less than this share of its variance left by the earlier ones is lost in rounding.
pub const SMALLEST_PIVOT: f64 = 1e-12;

#[inline(always)]
pub fn dot(math: Math, a: &[Lanes], b: &[Lanes]) -> Lanes {
    let mut sum = Lanes::ZERO;
    for (&a, &b) in a.iter().zip(b) {
        sum = sum.plus(math, a, b);
    }
    sum
}

/// Factors the first `pivots` rows as L Lᵀ in place, but leaves 1 / Lⱼⱼ on the diagonal. Each later
/// row becomes L⁻¹ times its covariances with those.
///
/// A row with no more than `floor` of its variance left by the earlier rows is their combination.
/// It gets zero on the diagonal, and no later row depends on it.
#[inline(always)]
pub fn cholesky(math: Math, matrix: &mut [Lanes], size: usize, pivots: usize, floor: f64) {
    for j in 0..pivots {
        let (row, below) = matrix[j * size..size * size].split_at_mut(size);
        let (whole, left) = (row[j], row[j] - dot(math, &row[..j], &row[..j]));
        let inverse = Lanes::of(|k| 1.0 / left.0[k].sqrt());
        let margin = Lanes::of(|k| left.0[k] - floor * whole.0[k].abs());
        row[j] = Lanes::of(|k| if margin.0[k] > 0.0 { inverse.0[k] } else { 0.0 });
        eliminate(math, &row[..=j], below, size);
    }
}

/// Replaces each row x of `rows` by L⁻¹ x.
#[inline(always)]
pub fn forward(math: Math, factor: &[Lanes], rows: &mut [Lanes], size: usize) {
    for j in 0..size {
        eliminate(math, &factor[j * size..][..=j], rows, size);
    }
}

/// Solves for entry j of each of `rows`, given row j of the factor up to its diagonal.
#[inline(always)]
fn eliminate(math: Math, factor_row: &[Lanes], mut rows: &mut [Lanes], size: usize) {
    let j = factor_row.len() - 1;
    let (known, inverse) = (&factor_row[..j], factor_row[j]);
    // Four rows at a time share the loads, and hide the wait for each other's sums.
    while let Some(four) = rows.split_off_mut(..4 * size) {
        let [a, b, c, d] =
            [&four[..j], &four[size..][..j], &four[2 * size..][..j], &four[3 * size..][..j]];
        let mut sums = [Lanes::ZERO; 4];
        for i in 0..j {
            sums[0] = sums[0].plus(math, a[i], known[i]);
            sums[1] = sums[1].plus(math, b[i], known[i]);
            sums[2] = sums[2].plus(math, c[i], known[i]);
            sums[3] = sums[3].plus(math, d[i], known[i]);
        }
        for r in 0..4 {
            four[r * size + j] = (four[r * size + j] - sums[r]) * inverse;
        }
    }
    while let Some(row) = rows.split_off_mut(..size) {
        row[j] = (row[j] - dot(math, &row[..j], known)) * inverse;
    }
}

/// Replaces x by L⁻ᵀ x, for the first `x.len()` rows of the factor.
#[inline(always)]
pub fn backward(math: Math, factor: &[Lanes], size: usize, x: &mut [Lanes]) {
    for j in (0..x.len()).rev() {
        let mut sum = Lanes::ZERO;
        for i in (j + 1..x.len()).rev() {
            sum = sum.plus(math, factor[i * size + j], x[i]);
        }
        x[j] = (x[j] - sum) * factor[j * size + j];
    }
}

/// The weights (−w, 1) of the last row's error, when the others predict it with weights w.
#[inline(always)]
pub fn last_error(math: Math, factor: &[Lanes], weights: &mut [Lanes]) {
    let (size, last) = (weights.len(), weights.len() - 1);
    for j in 0..last {
        weights[j] = Lanes::ZERO - factor[last * size + j];
    }
    backward(math, factor, size, &mut weights[..last]);
    weights[last] = Lanes::ONE;
}

/// A symmetric matrix times x.
#[inline(always)]
pub fn times(math: Math, matrix: &[Lanes], x: &[Lanes], out: &mut [Lanes]) {
    let size = x.len();
    for i in 0..size {
        let (row, own) = (&matrix[i * size..][..=i], x[i]);
        let mut sum = row[i] * own;
        for ((&entry, &x), out) in row[..i].iter().zip(x).zip(&mut *out) {
            sum = sum.plus(math, entry, x);
            *out = out.plus(math, entry, own);
        }
        out[i] = sum;
    }
}
