//! The covariance of quadratic forms in Gaussian data: Cov(zᵀAz, zᵀBz) = 2 tr(A C B C).
//!
//! For K sparse symmetric matrices A and S covariances C, [`traces`] gives every
//!
//! ```text
//! tr(A_k C_s A_l C_t) = Σ_ij (A_k C_s)_ij (A_l C_t)_ji.
//! ```
//!
//! No product is ever whole in memory. The sum runs over square tiles: a tile of each product and
//! its mirror image are made from a few columns of C, multiplied together and dropped.

mod classes;
mod columns;
mod line;
mod order;
mod product;
mod tile;
mod weighted;

pub use columns::Covariance;

use crate::geometry::Sites;
use crate::{Error, Result, parallel};
use classes::Classes;
use columns::{Site, Slab};
use line::Line;
use order::Order;
use product::Band;
use tile::Mirrored;

/// The bytes of covariances in a slab of columns. Two slabs are held at a time.
pub const SLAB: usize = 256 << 20;

/// K quadratic forms in the squared differences of some pairs of rows. A pair may be repeated.
pub enum Forms<'a> {
    /// Form k is Σ (z_i − z_j)² over the pairs of class k.
    Classes { pairs: &'a [[u32; 2]], classes: &'a [u32], count: usize },
    /// Form k is Σ w (z_i − z_j)² + Σ d z_i², with `weights` K × m and `diagonal` K × n or empty.
    Weighted { pairs: &'a [[u32; 2]], weights: &'a [f64], diagonal: &'a [f64], count: usize },
}

impl Forms<'_> {
    fn check(&self, n: usize) -> Result<()> {
        let (pairs, fits) = match *self {
            Forms::Classes { pairs, classes, count } => {
                let known = classes.iter().all(|&k| (k as usize) < count) && count < 1 << 16;
                (pairs, known && classes.len() == pairs.len())
            }
            Forms::Weighted { pairs, weights, diagonal, count } => {
                let own = diagonal.is_empty() || diagonal.len() == count * n;
                (pairs, own && weights.len() == count * pairs.len())
            }
        };
        if fits && pairs.as_flattened().iter().all(|&row| (row as usize) < n) {
            return Ok(());
        }
        Err(Error::Data("the quadratic forms do not match their pairs or the sites".into()))
    }
}

/// tr(A_k C_s A_l C_t), as S × S × K × K. The result is symmetric in s and t, and in k and l.
pub fn traces(
    sites: &Sites,
    forms: &Forms,
    covariances: &[Covariance],
    slab: usize,
) -> Result<Vec<f64>> {
    forms.check(sites.len())?;
    let order = Order::new(&sites.points().collect::<Vec<_>>());
    let (count, bands, classes) = match *forms {
        Forms::Classes { pairs, classes, count } => {
            let classes = Classes::new(&order, pairs, classes, count)?;
            (count, classes.bands(&order)?, Some(classes))
        }
        Forms::Weighted { pairs, weights, diagonal, count } => {
            (count, weighted::bands(&order, pairs, (weights, diagonal), count)?, None)
        }
    };
    // With a diagonal covariance, such as a nugget's, the products are as sparse as the classes.
    let (sparse, dense): (Vec<usize>, Vec<usize>) =
        (0..covariances.len()).partition(|&s| classes.is_some() && covariances[s].model.is_none());
    let variances = |&s: &usize| covariances[s].variances(&order.rows, sites.marks);
    let problem = Problem {
        points: order
            .rows
            .iter()
            .map(|&row| (sites.point(row as usize), sites.marks.of(row as usize)))
            .collect(),
        dense: dense.iter().map(|s| (&covariances[*s], variances(s))).collect(),
        diagonals: sparse.iter().map(variances).collect(),
        count,
        bands,
        classes,
    };
    let mut half = problem.over_tiles(slab)?;
    problem.add_between_diagonals(&mut half);
    Ok(arranged(&half, &[dense, sparse].concat(), count))
}

/// H + Hᵀ as S × S × K × K, where the blocks of H stand for these covariances.
fn arranged(half: &[f64], covariances: &[usize], count: usize) -> Vec<f64> {
    let side = covariances.len() * count;
    let whole = |a: usize, b: usize| half[a * side + b] + half[b * side + a];
    let mut traces = vec![0.0; side * side];
    for (a, b) in (0..side).flat_map(|a| (0..side).map(move |b| (a, b))) {
        let (s, k, t, l) = (a / count, a % count, b / count, b % count);
        traces[((covariances[s] * covariances.len() + covariances[t]) * count + k) * count + l] =
            0.5 * (whole(a, b) + whole(s * count + l, t * count + k));
    }
    traces
}

/// Sums are kept in a square H with a row for each product A_k C_s, the dense ones first.
struct Problem<'a> {
    points: Vec<Site<'a>>,
    /// Each with the variance of every row.
    dense: Vec<(&'a Covariance<'a>, Vec<f64>)>,
    diagonals: Vec<Vec<f64>>,
    count: usize,
    bands: Vec<Band>,
    classes: Option<Classes>,
}

impl Problem<'_> {
    fn side(&self) -> usize {
        (self.dense.len() + self.diagonals.len()) * self.count
    }

    /// The part of H that involves a dense covariance.
    fn over_tiles(&self, slab: usize) -> Result<Vec<f64>> {
        let (bands, mut half) = (self.bands.len(), vec![0.0; self.side().pow(2)]);
        if self.dense.is_empty() || half.is_empty() || bands == 0 {
            return Ok(half);
        }
        let width = (slab / (size_of::<Line>() * self.points.len() * self.dense.len())).max(1);
        let slab = |first| Slab::new(&self.points, &self.dense, first..bands.min(first + width));
        for first in (0..bands).step_by(width) {
            let later = slab(first)?;
            for other in (0..=first).step_by(width) {
                let fresh = (other < first).then(|| slab(other)).transpose()?;
                let task = |j| self.column_of_tiles(fresh.as_ref().unwrap_or(&later), &later, j);
                for part in parallel::each(later.bands.clone().rev(), task)? {
                    half.iter_mut().zip(part).for_each(|(sum, x)| *sum += x);
                }
            }
        }
        Ok(half)
    }

    /// The tiles (i, j) with i in the earlier slab and i ≤ j.
    fn column_of_tiles(&self, earlier: &Slab, later: &Slab, j: usize) -> Result<Vec<f64>> {
        let (side, products) = (self.side(), self.dense.len() * self.count);
        let (mut tiles, mut half) = (Mirrored::new(products), vec![0.0; side * side]);
        for i in earlier.bands.clone().take_while(|&i| i <= j) {
            parallel::checkpoint()?;
            tiles.fill((&self.bands[i], later.panels(j)), (&self.bands[j], earlier.panels(i)));
            let share = if i == j { 0.5 } else { 1.0 };
            tiles.add_products(share, &mut half, side);
            let Some(classes) = &self.classes else { continue };
            let below = half[products * side..].chunks_exact_mut(self.count * side);
            for (diagonal, sums) in self.diagonals.iter().zip(below) {
                tiles.add_sparse(share, classes, diagonal, (i, j), sums, side);
            }
        }
        Ok(half)
    }

    fn add_between_diagonals(&self, half: &mut [f64]) {
        let Some(classes) = &self.classes else { return };
        let (count, side, first) = (self.count, self.side(), self.dense.len());
        for (s, d) in (first..).zip(&self.diagonals) {
            for (t, e) in (first..=s).zip(&self.diagonals) {
                for (cell, trace) in classes.between_diagonals(d, e).into_iter().enumerate() {
                    let (a, b) = (s * count + cell / count, t * count + cell % count);
                    half[a * side + b] += if s == t { 0.5 * trace } else { trace };
                }
            }
        }
    }
}
