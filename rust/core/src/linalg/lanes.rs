//! Eight small linear systems at once, one in each lane of a vector register.
//!
//! A matrix of 30 rows is too small to fill the registers by itself. Matrices here are stored by
//! rows, and only their lower triangles are used. Call all of this inside `vector::run`.

use crate::vector::{Lanes, Math, next_vector};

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
        let rows = &mut matrix[j * size..size * size];
        let whole = rows[j];
        subtract_known(math, None, j, rows, size);
        let left = rows[j];
        let inverse = Lanes::of(|k| 1.0 / left.0[k].sqrt());
        let margin = Lanes::of(|k| left.0[k] - floor * whole.0[k].abs());
        let inverse = Lanes::of(|k| if margin.0[k] > 0.0 { inverse.0[k] } else { 0.0 });
        scale_column(rows, size, j, inverse);
        rows[j] = inverse;
    }
}

/// Replaces each row x of `rows` by L⁻¹ x.
#[inline(always)]
pub fn forward(math: Math, factor: &[Lanes], rows: &mut [Lanes], size: usize) {
    for j in 0..size {
        subtract_known(math, Some(&factor[j * size..]), j, rows, size);
        scale_column(rows, size, j, factor[j * size + j]);
    }
}

#[inline(always)]
fn scale_column(rows: &mut [Lanes], size: usize, j: usize, factor: Lanes) {
    let mut place = j;
    while let Some(entry) = rows.get_mut(place) {
        next_vector();
        *entry = *entry * factor;
        place += size;
    }
}

/// Takes from entry j of each row the product of its earlier entries with those of `known`, or
/// else with those of the first row.
#[inline(always)]
fn subtract_known(math: Math, known: Option<&[Lanes]>, j: usize, rows: &mut [Lanes], size: usize) {
    // Several rows at a time share the loads, and hide the wait for each other's sums.
    let mut start = 0;
    while start < rows.len() {
        let left = rows.len() - start;
        start += size
            * match left {
                _ if left == size => subtract::<1>(math, known, j, rows, start, size),
                _ if left == 2 * size => subtract::<2>(math, known, j, rows, start, size),
                _ if left == 3 * size || left == 6 * size => {
                    subtract::<3>(math, known, j, rows, start, size)
                }
                _ if left == 4 * size || left == 7 * size => {
                    subtract::<4>(math, known, j, rows, start, size)
                }
                _ => subtract::<5>(math, known, j, rows, start, size),
            };
    }
}

/// The same for `N` rows from entry `start`. Returns `N`.
#[inline(always)]
fn subtract<const N: usize>(
    math: Math,
    known: Option<&[Lanes]>,
    j: usize,
    rows: &mut [Lanes],
    start: usize,
    size: usize,
) -> usize {
    let known = &known.unwrap_or(rows)[..j];
    let (mut earlier, mut sums) = ([known; N], [Lanes::ZERO; N]);
    for r in 0..N {
        earlier[r] = &rows[start + r * size..][..j];
    }
    for i in 0..j {
        for r in 0..N {
            sums[r] = sums[r].plus(math, earlier[r][i], known[i]);
        }
    }
    for r in 0..N {
        let entry = &mut rows[start + r * size + j];
        *entry = *entry - sums[r];
    }
    N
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
