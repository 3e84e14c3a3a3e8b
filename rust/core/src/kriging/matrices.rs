//! The covariance matrices of eight targets: their cells first, and then what is predicted.

use crate::linalg::lanes::{self, SMALLEST_PIVOT};
use crate::vector::{self, LANES, Lanes};

#[derive(Default)]
pub struct Matrices {
    entries: Vec<Lanes>,
    size: usize,
    weights: Vec<Lanes>,
}

impl Matrices {
    pub fn clear(&mut self, size: usize) {
        self.size = size;
        self.entries.resize(size * size, Lanes::ZERO);
        (0..size).for_each(|i| self.row(i).fill(Lanes::ZERO));
    }

    /// A row, up to its diagonal.
    #[inline(always)]
    pub fn row(&mut self, i: usize) -> &mut [Lanes] {
        &mut self.entries[i * self.size..][..=i]
    }

    #[inline(always)]
    pub fn at(&self, i: usize, j: usize) -> Lanes {
        self.entries[i.max(j) * self.size + i.min(j)]
    }

    /// Factors the first `n` rows. The diagonal of each later row becomes the variance they leave.
    ///
    /// A row of infinite variance counts for nothing. The result says which lanes are sound.
    pub fn factor(&mut self, n: usize, jitter: Lanes) -> [bool; LANES] {
        let size = self.size;
        let variances: Vec<Lanes> = (0..n).map(|i| self.at(i, i) * (Lanes::ONE + jitter)).collect();
        (0..n).for_each(|i| self.row(i)[i] = variances[i]);
        vector::run(
            #[inline(always)]
            |math| {
                lanes::cholesky(math, &mut self.entries, size, n, SMALLEST_PIVOT);
                for i in n..size {
                    let row = self.row(i);
                    row[i] = row[i] - lanes::dot(math, &row[..n], &row[..n]);
                }
            },
        );
        std::array::from_fn(|lane| {
            (0..n).all(|i| self.at(i, i)[lane] > 0.0 || variances[i][lane] == f64::INFINITY)
        })
    }

    /// After `factor`, the weights with which the first `n` rows predict the later row `target`.
    pub fn weights(&mut self, n: usize, target: usize) -> &[Lanes] {
        self.weights.clear();
        self.weights.extend_from_slice(&self.entries[target * self.size..][..n]);
        vector::run(
            #[inline(always)]
            |math| lanes::backward(math, &self.entries, self.size, &mut self.weights),
        );
        &self.weights
    }
}
