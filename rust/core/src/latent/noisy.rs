//! The incomplete factor Vᵀ V ≈ Q + W, and the derivatives of its determinant.
//!
//! Lines are eliminated from the last to the first. Each leaves u uᵀ − v vᵀ to its neighbours, and
//! what falls outside the pattern is dropped, so V is exactly U where W is zero. Run backward, the
//! same steps give S, the entries of (Q + W)⁻¹ on the pattern. They are the exact derivatives of
//! the approximate determinant, so a search sees a gradient that agrees with its values.

use std::sync::OnceLock;

use super::{Pattern, Prior};
use crate::linalg::dot;
use crate::{Result, parallel};

/// A long loop looks for Ctrl-C after this many lines.
const STRETCH: usize = 1 << 14;

pub struct Noisy {
    /// W, by line.
    pub(super) weights: Vec<f64>,
    pub(super) factor: Vec<f64>,
    inverse: OnceLock<Vec<f64>>,
    /// Of C.
    pub log_determinant: f64,
}

impl Noisy {
    /// For errors with these variances, by row. There is none if a pivot is not positive.
    pub fn new(pattern: &Pattern, prior: &Prior, variances: &[f64]) -> Result<Option<Self>> {
        let (n, width, own) = (pattern.lines(), pattern.width, pattern.width - 1);
        let weights: Vec<f64> = pattern.rows().map(|row| 1.0 / variances[row]).collect();
        let (mut factor, mut log_determinant) = (vec![0.0; n * width], 0.0);
        let mut spread = vec![[0.0; 2]; n + 1];
        for line in (0..n).rev() {
            if line % STRETCH == 0 {
                parallel::checkpoint()?;
            }
            let (u, near) = (&prior.factor[line * width..][..width], pattern.neighbours(line));
            let (earlier, v) = factor[..(line + 1) * width].split_at_mut(line * width);
            let pivot = v[own] + u[own] * u[own] + weights[line];
            if !(pivot > 0.0 && pivot.is_finite()) {
                return Ok(None);
            }
            log_determinant += (pivot / (u[own] * u[own] * weights[line])).ln();
            v[own] = pivot.sqrt();
            for (slot, &j) in near.iter().enumerate() {
                v[slot] = (v[slot] + u[own] * u[slot]) / v[own];
                spread[j as usize] = [u[slot], v[slot]];
            }
            for (slot, &j) in near.iter().enumerate().filter(|&(_, &j)| (j as usize) < n) {
                let (entries, a, b) =
                    (&mut earlier[j as usize * width..][..width], u[slot], v[slot]);
                for (entry, &k) in entries.iter_mut().zip(pattern.neighbours(j as usize)) {
                    let [c, d] = spread[k as usize];
                    *entry += a * c - b * d;
                }
                entries[own] += a * a - b * b;
            }
            near.iter().for_each(|&j| spread[j as usize] = [0.0; 2]);
        }
        Ok(Some(Noisy { weights, factor, inverse: OnceLock::new(), log_determinant }))
    }

    /// The diagonal of C⁻¹ = W − W S W, by row.
    pub fn precisions(&self, pattern: &Pattern) -> Vec<f64> {
        let (mut found, width) = (vec![0.0; pattern.lines()], pattern.width);
        let lines = self.inverse(pattern).chunks(width).zip(&self.weights);
        for (row, (entries, w)) in pattern.rows().zip(lines) {
            found[row] = w * (1.0 - w * entries[width - 1]);
        }
        found
    }

    /// The derivative of the log-determinant by each free parameter, the errors being held.
    pub fn traces(&self, pattern: &Pattern, prior: &Prior) -> Result<Vec<f64>> {
        let (n, width, own) = (pattern.lines(), pattern.width, pattern.width - 1);
        let inverse = self.inverse(pattern);
        let parts = parallel::ranges(n, STRETCH.max(n / 16), |lines| {
            let (mut work, mut out) = (vec![[0.0; 2]; n + 1], vec![0.0; width]);
            let mut sums = vec![0.0; prior.derivatives.len()];
            for line in lines {
                let (u, s) = (&prior.factor[line * width..][..width], &inverse[line * width..]);
                among_neighbours(pattern, inverse, line, u, &mut work, &mut out);
                out.iter_mut().zip(s).for_each(|(entry, s)| *entry += s * u[own]);
                out[own] = dot(u, s) - 1.0 / u[own];
                for (sum, derivative) in sums.iter_mut().zip(&prior.derivatives) {
                    *sum +=
                        derivative.as_ref().map_or(0.0, |d| 2.0 * dot(&out, &d[line * width..]));
                }
            }
            Ok(sums)
        })?;
        Ok((0..prior.derivatives.len()).map(|k| parts.iter().map(|sums| sums[k]).sum()).collect())
    }

    /// S, by Takahashi's recursion.
    fn inverse(&self, pattern: &Pattern) -> &[f64] {
        self.inverse.get_or_init(|| {
            let (n, width, own) = (pattern.lines(), pattern.width, pattern.width - 1);
            let (mut inverse, mut work) = (vec![0.0; n * width], vec![[0.0; 2]; n + 1]);
            for (line, v) in self.factor.chunks(width).enumerate() {
                let (earlier, s) = inverse[..(line + 1) * width].split_at_mut(line * width);
                among_neighbours(pattern, earlier, line, v, &mut work, s);
                s.iter_mut().for_each(|entry| *entry /= -v[own]);
                s[own] = (1.0 / v[own] - dot(&v[..own], s)) / v[own];
            }
            inverse
        })
    }
}

/// S x among the neighbours of a line. `work` has x and S x by line, and its x are zero between calls.
fn among_neighbours(
    pattern: &Pattern,
    inverse: &[f64],
    line: usize,
    x: &[f64],
    work: &mut [[f64; 2]],
    out: &mut [f64],
) {
    let (width, near) = (pattern.width, pattern.neighbours(line));
    let near = &near[..near.partition_point(|&j| (j as usize) < pattern.lines())];
    near.iter().zip(x).for_each(|(&j, &x)| work[j as usize] = [x, 0.0]);
    for (&j, &x) in near.iter().zip(x) {
        let entries = &inverse[j as usize * width..][..width];
        let mut sum = entries[width - 1] * x;
        for (&entry, &k) in entries.iter().zip(pattern.neighbours(j as usize)) {
            let other = &mut work[k as usize];
            sum += entry * other[0];
            other[1] += entry * x;
        }
        work[j as usize][1] += sum;
    }
    for (&j, out) in near.iter().zip(out) {
        *out = std::mem::take(&mut work[j as usize])[1];
    }
}
