//! The criterion with its weights frozen: a small least-squares problem for each variogram.

use super::{Problem, Solution, largest};
use crate::linalg::{cholesky, dot, forward};
use crate::{Error, Result};

/// The diagonal of a singular Σ is raised by this share of itself, and a far smaller one of its
/// largest entry.
const RIDGE: f64 = 1e-9;

pub struct Normal {
    pub variables: usize,
    pub structures: usize,
    pub entries: Vec<Entry>,
    ridged: bool,
}

/// One variogram, whitened by its Σ.
pub struct Entry {
    pub i: usize,
    pub j: usize,
    /// GᵀΣ⁻¹G, S × S.
    pub curvature: Vec<f64>,
    /// GᵀΣ⁻¹γ.
    pub target: Vec<f64>,
    /// The S structures and then γ, each at the K lags.
    whitened: Vec<f64>,
}

impl Normal {
    /// With the weights that these sills give.
    pub fn new(problem: &Problem, sills: &[f64]) -> Result<Self> {
        let &Problem { variables, structures, .. } = problem;
        let mut normal = Normal { variables, structures, entries: Vec::new(), ridged: false };
        for group in &problem.groups {
            let lags = group.basis.len() / structures;
            for (e, &[i, j]) in group.entries.iter().enumerate() {
                let mut whitened = [group.basis, &group.gamma[e * lags..][..lags]].concat();
                let covariance = || problem.covariance(group, e, sills);
                if !whiten(covariance(), lags, &mut whitened) {
                    normal.ridged = true;
                    if !whiten(with_ridge(covariance(), lags), lags, &mut whitened) {
                        return Err(no_weights(i, j));
                    }
                }
                normal.entries.push(Entry::new(i as usize, j as usize, whitened, lags));
            }
        }
        Ok(normal)
    }

    /// The best p × p sills of one structure with the others held, semidefinite or not.
    pub fn one_structure(&self, s: usize, sills: &[f64]) -> Vec<f64> {
        let (p, count) = (self.variables, self.structures);
        let mut matrix = vec![0.0; p * p];
        for &Entry { i, j, ref curvature, ref target, .. } in &self.entries {
            let part = |t: usize| curvature[s * count + t] * sills[(t * p + i) * p + j];
            let others: f64 = (0..count).filter(|&t| t != s).map(part).sum();
            matrix[i * p + j] = (target[s] - others) / curvature[s * count + s];
            matrix[j * p + i] = matrix[i * p + j];
        }
        matrix
    }

    pub fn solution(&self, sills: Vec<f64>, converged: bool, iterations: usize) -> Solution {
        let (p, count) = (self.variables, self.structures);
        let mut objective = 0.0;
        for &Entry { i, j, ref whitened, .. } in &self.entries {
            let lags = whitened.len() / (count + 1);
            for k in 0..lags {
                let part = |s: usize| whitened[s * lags + k] * sills[(s * p + i) * p + j];
                let residual = whitened[count * lags + k] - (0..count).map(part).sum::<f64>();
                objective += if i == j { 1.0 } else { 2.0 } * residual * residual;
            }
        }
        Solution { sills, objective, converged, iterations, ridged: self.ridged }
    }
}

impl Entry {
    fn new(i: usize, j: usize, whitened: Vec<f64>, lags: usize) -> Self {
        let (count, row) = (whitened.len() / lags - 1, |s: usize| &whitened[s * lags..][..lags]);
        let curvature = (0..count * count).map(|k| dot(row(k / count), row(k % count))).collect();
        let target = (0..count).map(|s| dot(row(s), row(count))).collect();
        Entry { i, j, curvature, target, whitened }
    }
}

/// Whitens rows of K numbers by a covariance or by its diagonal, unless that is singular.
fn whiten(mut covariance: Vec<f64>, lags: usize, rows: &mut [f64]) -> bool {
    let step = if covariance.len() == lags { 1 } else { lags + 1 };
    let variances: Vec<f64> = covariance.iter().copied().step_by(step).collect();
    if !variances.iter().all(|&variance| variance > 0.0 && variance.is_finite()) {
        return false;
    }
    if step == 1 {
        for (k, scale) in variances.iter().map(|variance| 1.0 / variance.sqrt()).enumerate() {
            rows[k..].iter_mut().step_by(lags).for_each(|x| *x *= scale);
        }
        return true;
    }
    let clear = |factor: &[f64], k: usize| factor[k * step].powi(2) > 0.1 * RIDGE * variances[k];
    if cholesky(&mut covariance, lags, 0.0).is_err() || !(0..lags).all(|k| clear(&covariance, k)) {
        return false;
    }
    rows.chunks_mut(lags).for_each(|row| forward(&covariance, row));
    true
}

fn with_ridge(mut covariance: Vec<f64>, lags: usize) -> Vec<f64> {
    let step = if covariance.len() == lags { 1 } else { lags + 1 };
    let least = 1e-3 * RIDGE * largest(&covariance);
    covariance.iter_mut().step_by(step).for_each(|variance| *variance += RIDGE * *variance + least);
    covariance
}

fn no_weights(i: u32, j: u32) -> Error {
    let which = if i == j { format!("variable {i}") } else { format!("variables {i} and {j}") };
    Error::Model(format!(
        "the model leaves the variogram of {which} without variance, so it gives no weights. Add a \
         Nugget, or use weights='pairs/distance2'"
    ))
}
