//! The sills of a linear model of coregionalization, by least squares.
//!
//! With γ_ij the direct or cross variogram of two variables, G the structures at its lags and β_ij
//! its sills, Pelletier, Dutilleul, Larocque and Fyles (2004) minimise
//!
//! ```text
//! Σ_i Σ_j (γ_ij − G β_ij)ᵀ Σ_ij⁻¹ (γ_ij − G β_ij)
//! ```
//!
//! while each structure's p × p matrix of sills stays positive semidefinite. Sills are stored as
//! S × p × p, and the variables are taken to be standardised.

mod cone;
mod differences;
mod newton;
mod normal;
mod weights;

pub use differences::Differences;
pub use weights::Weights;

use crate::linalg::dot;
use crate::{Result, parallel};
use cone::Spectrum;
use normal::Normal;

/// An iteration ends once no structure's part in a variogram changes by this share of the largest.
const TOLERANCE: f64 = 1e-9;
const MOST_REWEIGHTINGS: usize = 500;
const MOST_SWEEPS: usize = 5_000;

/// The variograms that have the same pairs of sites, at their K lags.
pub struct Group<'a> {
    /// The two variables of each, with i ≤ j.
    pub entries: &'a [[u32; 2]],
    /// The entries by K.
    pub gamma: &'a [f64],
    /// The structures' semivariances, S × K.
    pub basis: &'a [f64],
    pub weights: Weights<'a>,
}

/// The groups hold each pair of variables once.
pub struct Problem<'a> {
    pub variables: usize,
    pub structures: usize,
    pub groups: Vec<Group<'a>>,
}

pub struct Solution {
    pub sills: Vec<f64>,
    /// The criterion, under the weights of these sills.
    pub objective: f64,
    pub converged: bool,
    pub iterations: usize,
    /// Whether some Σ was singular, so that its diagonal had to be raised.
    pub ridged: bool,
}

impl Problem<'_> {
    /// Solves the constrained problem with the weights frozen, renews them, and repeats.
    ///
    /// Where the sills swing to and fro, the weights follow only part of the way (Aitken's rule).
    pub fn exact(&self, start: Option<&[f64]>) -> Result<Solution> {
        let mut guide = start.map_or_else(|| self.plain_start(), <[f64]>::to_vec);
        let (mut warm, mut last, mut share) = (None, Vec::new(), 1.0);
        for iterations in 1.. {
            parallel::checkpoint()?;
            let normal = Normal::new(self, &guide)?;
            let (sills, solved) = newton::solve(&normal, &mut warm)?;
            let change = difference(&sills, &guide);
            let settled = !self.reweights() || self.is_small(&change, &sills);
            if settled || iterations == MOST_REWEIGHTINGS {
                return Ok(normal.solution(sills, settled && solved, iterations));
            }
            if iterations > 2 {
                let turn = difference(&change, &last);
                share *= -dot(&last, &turn) / dot(&turn, &turn);
                share = if share > 0.0 { share.clamp(0.05, 1.0) } else { 1.0 };
            }
            guide.iter_mut().zip(&change).for_each(|(sill, change)| *sill += share * change);
            last = change;
        }
        unreachable!("the loop returns at its limit")
    }

    /// The paper's iteration: fit one structure to what the others leave, clip its negative
    /// eigenvalues, renew the weights, and go on to the next.
    pub fn clipping(&self) -> Result<Solution> {
        let (mut sills, size) = (self.plain_start(), self.variables.pow(2));
        let mut normal = Normal::new(self, &sills)?;
        for sweep in 1..=MOST_SWEEPS {
            parallel::checkpoint()?;
            let before = sills.clone();
            for s in 0..self.structures {
                let clipped =
                    Spectrum::of(normal.one_structure(s, &sills), self.variables).clipped();
                sills[s * size..][..size].copy_from_slice(&clipped);
                if self.reweights() {
                    normal = Normal::new(self, &sills)?;
                }
            }
            if self.is_small(&difference(&sills, &before), &sills) {
                return Ok(normal.solution(sills, true, sweep));
            }
        }
        Ok(normal.solution(sills, false, MOST_SWEEPS))
    }

    /// Unrelated variables, each with an equal part in every structure. It is never singular.
    fn plain_start(&self) -> Vec<f64> {
        let p = self.variables;
        let sill = |s: usize| 1.0 / (self.structures as f64 * self.height(s));
        let cells = (0..self.structures).flat_map(|s| (0..p * p).map(move |cell| (s, cell)));
        cells.map(|(s, cell)| if cell % (p + 1) == 0 { sill(s) } else { 0.0 }).collect()
    }

    /// The largest semivariance of a structure of unit sill.
    fn height(&self, s: usize) -> f64 {
        let values = self.groups.iter().flat_map(|group| {
            let lags = group.basis.len() / self.structures;
            &group.basis[s * lags..][..lags]
        });
        values.fold(1e-100, |most, &g| g.max(most))
    }

    fn reweights(&self) -> bool {
        self.groups.iter().any(|group| group.weights.depend_on_sills())
    }

    fn is_small(&self, change: &[f64], sills: &[f64]) -> bool {
        let size = |sills: &[f64]| {
            let matrices = sills.chunks(self.variables.pow(2)).enumerate();
            matrices.map(|(s, matrix)| largest(matrix) * self.height(s)).fold(0.0, f64::max)
        };
        size(change) <= TOLERANCE * size(sills)
    }
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    (0..a.len()).map(|k| a[k] - b[k]).collect()
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, x| x.abs().max(most))
}
