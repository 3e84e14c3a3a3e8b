//! The pairwise criterion for pairs that are not plain Gaussian ones.
//!
//! A [`Term`] gives the log-likelihood of a pair as a function of five numbers: the two means, the
//! semivariance γ, the total sill V and the imbalance D of [`crate::model::RowVariances`]. The chain
//! rule to the parameters is the same for all.

mod batches;
mod bivariate;
mod bounded;
mod curves;
mod integrated;
mod limited;
mod normal;
mod pass;

pub use batches::Batches;
pub use bivariate::bivariate_normal;
pub use bounded::Bounded;
pub use curves::Curves;
pub use integrated::{Integrated, Quadrature};
pub use limited::Limited;
pub use pass::{Pass, Shared};

use crate::vector::Row;

/// The most parameters that a term may have of its own.
pub const MOST_OWN: usize = 2;

/// The log-likelihood of one row by itself, and its derivatives.
#[derive(Debug, Clone, Copy, Default)]
pub struct Single {
    pub value: f64,
    pub by_variance: f64,
    pub by_mean: f64,
    pub by_own: [f64; MOST_OWN],
}

/// The log-likelihoods of a block of pairs, and their derivatives.
pub struct Joint {
    pub value: Row,
    pub by_gamma: Row,
    /// With γ held.
    pub by_variance: Row,
    pub by_imbalance: Row,
    pub by_mean: [Row; 2],
    pub by_own: [Row; MOST_OWN],
}

impl Joint {
    pub const ZERO: Joint = Joint {
        value: Row::ZERO,
        by_gamma: Row::ZERO,
        by_variance: Row::ZERO,
        by_imbalance: Row::ZERO,
        by_mean: [Row::ZERO; 2],
        by_own: [Row::ZERO; MOST_OWN],
    };
}

/// The rows of a data set, at given means and variances.
pub trait Term: Sync {
    /// One for each row.
    fn singles(&self) -> &[Single];

    /// Writes the terms of a block of pairs. Their first rows are of one class, as are their
    /// second rows, and the second class is not the lower.
    fn pairs(&self, rows: &[[usize; 2]], gamma: &[f64], out: &mut Joint);
}
