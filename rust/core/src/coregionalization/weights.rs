//! The covariance Σ that is assumed for the K estimates of one direct or cross variogram.

use super::{Group, Problem};
use crate::vector;

pub enum Weights<'a> {
    /// K variances for all the entries, or K × K covariances for each.
    Fixed(&'a [f64]),
    /// Σ_kl = shape_kl (γ_ij,k γ_ij,l + √(γ_ii,k γ_jj,k γ_ii,l γ_jj,l)), with γ from `basis`, S × K.
    ///
    /// With a `shape` of K numbers Σ is diagonal, the paper's (A4). With K × K it is (A7), made
    /// symmetric by the geometric mean of its second term, which keeps it semidefinite.
    Proportional { basis: &'a [f64], shape: &'a [f64] },
    /// Σ = Σ_rq (β_ij,r β_ij,q + β_ii,r β_jj,q) traces_rq, the paper's (A3). The traces may go on
    /// beyond the structures to covariances with `known` sills, such as measurement errors.
    Traces { traces: &'a [f64], known: &'a [f64] },
}

impl Weights<'_> {
    pub fn depend_on_sills(&self) -> bool {
        !matches!(self, Weights::Fixed(_))
    }

    /// Whether the arrays have the sizes described above.
    pub fn fit(&self, entries: usize, lags: usize, structures: usize, variables: usize) -> bool {
        match *self {
            Weights::Fixed(given) => [lags, entries * lags * lags].contains(&given.len()),
            Weights::Proportional { basis, shape } => {
                basis.len() == structures * lags && [lags, lags * lags].contains(&shape.len())
            }
            Weights::Traces { traces, known } => {
                traces.len() == ((structures + known.len() / variables.pow(2)) * lags).pow(2)
            }
        }
    }
}

impl Problem<'_> {
    /// Σ for one entry of a group at these sills: K × K, or its diagonal if the rest is zero.
    pub fn covariance(&self, group: &Group, entry: usize, sills: &[f64]) -> Vec<f64> {
        let (p, lags) = (self.variables, group.basis.len() / self.structures);
        let [i, j] = group.entries[entry].map(|variable| variable as usize);
        let of_entry = |matrix: &[f64]| [matrix[i * p + j], matrix[i * p + i], matrix[j * p + j]];
        match group.weights {
            Weights::Fixed(given) if given.len() == lags => given.to_vec(),
            Weights::Fixed(given) => given[entry * lags * lags..][..lags * lags].to_vec(),
            Weights::Proportional { basis, shape } => {
                let sills: Vec<_> = sills.chunks(p * p).map(of_entry).collect();
                proportional(&sills, basis, shape)
            }
            Weights::Traces { traces, known } => {
                let all = sills.chunks(p * p).chain(known.chunks(p * p));
                from_traces(&all.map(of_entry).collect::<Vec<_>>(), traces, lags)
            }
        }
    }
}

/// `sills` holds β_ij, β_ii and β_jj for each structure.
fn proportional(sills: &[[f64; 3]], basis: &[f64], shape: &[f64]) -> Vec<f64> {
    let lags = basis.len() / sills.len();
    let model = |k: usize, which: usize| -> f64 {
        (0..sills.len()).map(|s| sills[s][which] * basis[s * lags + k]).sum()
    };
    let both = |k| (model(k, 0), (model(k, 1) * model(k, 2)).max(0.0).sqrt());
    let gamma: Vec<(f64, f64)> = (0..lags).map(both).collect();
    let product = |k: usize, l: usize| gamma[k].0 * gamma[l].0 + gamma[k].1 * gamma[l].1;
    if shape.len() == lags {
        return (0..lags).map(|k| shape[k] * product(k, k)).collect();
    }
    (0..lags * lags).map(|cell| shape[cell] * product(cell / lags, cell % lags)).collect()
}

fn from_traces(sills: &[[f64; 3]], traces: &[f64], lags: usize) -> Vec<f64> {
    let (count, size) = (sills.len(), lags * lags);
    let factor = |r: usize, q: usize| sills[r][0] * sills[q][0] + sills[r][1] * sills[q][2];
    let mut sum = vec![0.0; size];
    for r in 0..count {
        for q in r..count {
            let both = factor(r, q) + if q > r { factor(q, r) } else { 0.0 };
            vector::run(
                #[inline(always)]
                |math| math.add_scaled(&mut sum, both, &traces[(r * count + q) * size..][..size]),
            );
        }
    }
    sum
}
