//! One step of the search: the curvature to trust, and the minimum of its quadratic in a box.

use crate::linalg::{cholesky, dot, solve, times};

/// The latest steps, each with the change in the gradient over it.
#[derive(Default)]
pub struct Secants(Vec<(Vec<f64>, Vec<f64>)>);

impl Secants {
    pub fn remember(&mut self, step: Vec<f64>, change: Vec<f64>) {
        if self.0.len() > step.len() {
            self.0.remove(0);
        }
        self.0.push((step, change));
    }

    /// The information after a BFGS update by each secant, with Powell's damping to keep it positive.
    pub fn correct(&self, information: &[f64]) -> Vec<f64> {
        let mut matrix = information.to_vec();
        for (step, change) in &self.0 {
            let p = step.len();
            let foreseen = times(&matrix, step);
            let (expected, real) = (dot(step, &foreseen), dot(step, change));
            let scale: f64 = (0..p).map(|k| matrix[k * p + k] * step[k] * step[k]).sum();
            if expected <= 1e-10 * scale {
                continue;
            }
            let trust =
                if real < 0.2 * expected { 0.8 * expected / (expected - real) } else { 1.0 };
            let change: Vec<f64> =
                (0..p).map(|k| trust * change[k] + (1.0 - trust) * foreseen[k]).collect();
            let real = dot(step, &change);
            for (k, entry) in matrix.iter_mut().enumerate() {
                let (i, j) = (k / p, k % p);
                *entry += change[i] * change[j] / real - foreseen[i] * foreseen[j] / expected;
            }
        }
        matrix
    }
}

/// Minimises g·s + ½ sᵀBs with each s in its `room`, which holds zero, by the active-set method.
pub fn within_box(gradient: &[f64], curvature: &[f64], room: &[(f64, f64)]) -> Vec<f64> {
    let p = gradient.len();
    let mut step = vec![0.0; p];
    let mut pinned = vec![false; p];
    let slopes = |step: &[f64]| -> Vec<f64> {
        times(curvature, step).iter().zip(gradient).map(|(a, b)| a + b).collect()
    };
    for _ in 0..4 * p + 1 {
        let free: Vec<usize> =
            (0..p).filter(|&k| !pinned[k] && curvature[k * p + k] > 0.0).collect();
        let direction = newton(&slopes(&step), curvature, &free);
        let wall = |k: usize, towards: f64| if towards < 0.0 { room[k].0 } else { room[k].1 };
        let moves = || free.iter().copied().zip(direction.iter().copied());
        let reaches =
            moves().filter(|&(_, d)| d != 0.0).map(|(k, d)| ((wall(k, d) - step[k]) / d, k, d));
        let blocked = reaches.filter(|reach| reach.0 < 1.0).min_by(|a, b| a.0.total_cmp(&b.0));
        let share = blocked.map_or(1.0, |(share, ..)| share.max(0.0));
        moves().for_each(|(k, d)| step[k] += share * d);
        if let Some((_, k, d)) = blocked {
            (step[k], pinned[k]) = (wall(k, d), true);
            continue;
        }
        let slopes = slopes(&step);
        let pulls_inward =
            |k: usize| pinned[k] && slopes[k] != 0.0 && step[k] != wall(k, -slopes[k]);
        match (0..p).find(|&k| pulls_inward(k)) {
            Some(k) => pinned[k] = false,
            None => break,
        }
    }
    step
}

/// Newton's direction in the `free` parameters, with the least ridge that makes the system regular.
fn newton(slopes: &[f64], curvature: &[f64], free: &[usize]) -> Vec<f64> {
    let (p, n) = (slopes.len(), free.len());
    let scale: Vec<f64> = free.iter().map(|&k| 1.0 / curvature[k * p + k].sqrt()).collect();
    let mut direction: Vec<f64> = (0..n).map(|i| -slopes[free[i]] * scale[i]).collect();
    for ridge in [1e-11, 1e-8, 1e-4, 1.0] {
        let entry = |i: usize, j: usize| curvature[free[i] * p + free[j]] * scale[i] * scale[j];
        let mut matrix: Vec<f64> = (0..n * n).map(|k| entry(k / n, k % n)).collect();
        (0..n).for_each(|i| matrix[i * n + i] += ridge);
        if cholesky(&mut matrix, n, 0.5 * ridge).is_ok() {
            solve(&matrix, &mut direction);
            break;
        }
    }
    direction.iter().zip(scale).map(|(d, scale)| d * scale).collect()
}
