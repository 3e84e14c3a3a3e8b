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

mod columns;
mod matrices;
mod product;
mod tile;

pub use columns::Covariance;
pub use matrices::Forms;

use crate::geometry::{Point, Sites, canonical_order, lag, squared_length};
use crate::{Result, parallel};
use columns::Slab;
use matrices::Matrices;
use product::Band;
use tile::{Line, Mirrored, TILE};

/// The bytes of covariances in a slab of columns. Two slabs are held at a time.
pub const SLAB: usize = 256 << 20;

/// tr(A_k C_s A_l C_t), as S × S × K × K. The result is symmetric in s and t, and in k and l.
pub fn traces(
    sites: &Sites,
    forms: &Forms,
    covariances: &[Covariance],
    slab: usize,
) -> Result<Vec<f64>> {
    let order = short_path(&sites.points().collect::<Vec<_>>());
    let points: Vec<Point> = order.iter().map(|&row| sites.point(row as usize)).collect();
    let matrices = Matrices::new(forms, &order)?;

    // A covariance without a model is diagonal, and its products are as sparse as the matrices.
    let (dense, diagonal): (Vec<usize>, Vec<usize>) =
        (0..covariances.len()).partition(|&s| covariances[s].model.is_some());
    let in_order = |&s: &usize| covariances[s].variances(&order);
    let problem = Problem {
        models: dense.iter().map(|s| (&covariances[*s], in_order(s))).collect(),
        diagonals: diagonal.iter().map(in_order).collect(),
        points,
        matrices,
    };
    let mut half = problem.over_tiles(slab)?;
    problem.add_diagonal_with_diagonal(&mut half);

    let (count, side) = (problem.matrices.count, problem.side());
    let sorted = [dense, diagonal].concat();
    let mut traces = vec![0.0; side * side];
    for (a, b) in (0..side).flat_map(|a| (0..side).map(move |b| (a, b))) {
        let (s, k, t, l) = (a / count, a % count, b / count, b % count);
        let whole = |a: usize, b: usize| half[a * side + b] + half[b * side + a];
        traces[((sorted[s] * sorted.len() + sorted[t]) * count + k) * count + l] =
            0.5 * (whole(a, b) + whole(s * count + l, t * count + k));
    }
    Ok(traces)
}

/// The rows in an order in which each tends to be the nearest to the one before.
fn short_path(points: &[Point]) -> Vec<u32> {
    let mut order = canonical_order(points, &[]);
    for band in order.chunks_mut(TILE) {
        for next in 1..band.len() {
            let from = points[band[next - 1] as usize];
            let far = |at: &usize| squared_length(lag(&from, &points[band[*at] as usize]));
            let nearest = (next..band.len()).min_by(|a, b| far(a).total_cmp(&far(b)));
            band.swap(next, nearest.unwrap_or(next));
        }
    }
    order
}

/// Sums are kept in a square H with a row for each product A_k C_s, those of the models first.
/// The traces are H + Hᵀ.
struct Problem<'a> {
    points: Vec<Point>,
    matrices: Matrices,
    /// Each with the variance of every row.
    models: Vec<(&'a Covariance<'a>, Vec<f64>)>,
    diagonals: Vec<Vec<f64>>,
}

impl Problem<'_> {
    fn side(&self) -> usize {
        (self.models.len() + self.diagonals.len()) * self.matrices.count
    }

    /// The part of H that involves a model.
    fn over_tiles(&self, slab: usize) -> Result<Vec<f64>> {
        let (n, mut half) = (self.points.len(), vec![0.0; self.side().pow(2)]);
        if self.models.is_empty() || half.is_empty() {
            return Ok(half);
        }
        let bands = parallel::ranges(n, TILE, |rows| Ok(Band::new(&self.matrices, rows)))?;
        let width = (slab / (size_of::<Line>() * n * self.models.len()).max(1)).max(1);
        let slab = |first: usize| {
            Slab::new(&self.points, &self.models, first..bands.len().min(first + width))
        };
        for first in (0..bands.len()).step_by(width) {
            let later = slab(first)?;
            for other in (0..=first).step_by(width) {
                let fresh = (other < first).then(|| slab(other)).transpose()?;
                let earlier = fresh.as_ref().unwrap_or(&later);
                let task = |j| self.column_of_tiles(&bands, earlier, &later, j);
                for part in parallel::each(later.bands.clone().rev(), task)? {
                    half.iter_mut().zip(part).for_each(|(sum, x)| *sum += x);
                }
            }
        }
        Ok(half)
    }

    /// The tiles (i, j) with i in the earlier slab and i ≤ j.
    fn column_of_tiles(
        &self,
        bands: &[Band],
        earlier: &Slab,
        later: &Slab,
        j: usize,
    ) -> Result<Vec<f64>> {
        let (count, side) = (self.matrices.count, self.side());
        let products = self.models.len() * count;
        let (mut tiles, mut half) = (Mirrored::new(products), vec![0.0; side * side]);
        for i in earlier.bands.clone().take_while(|&i| i <= j) {
            parallel::checkpoint()?;
            tiles.fill((&bands[i], later.panels(j)), (&bands[j], earlier.panels(i)));
            let share = if i == j { 0.5 } else { 1.0 };
            tiles.add_products(share, &mut half, side);
            let below = half[products * side..].chunks_exact_mut(count * side);
            for (diagonal, sums) in self.diagonals.iter().zip(below) {
                tiles.add_sparse(share, &self.matrices, diagonal, (i, j), sums, side);
            }
        }
        Ok(half)
    }

    /// tr(A D B E) = Σ_ij A_ij B_ij d_j e_i, for diagonal D and E.
    fn add_diagonal_with_diagonal(&self, half: &mut [f64]) {
        let (count, side) = (self.matrices.count, self.side());
        let placed = || (self.models.len() * count..).step_by(count.max(1)).zip(&self.diagonals);
        for ((s, d), (t, e)) in placed().flat_map(|first| placed().map(move |x| (first, x))) {
            for (i, row) in self.matrices.rows.iter().enumerate() {
                for cell in row.chunk_by(|a, b| a.column == b.column) {
                    let scale = 0.5 * d[cell[0].column as usize] * e[i];
                    for a in cell {
                        let sums = &mut half[(s + a.matrix as usize) * side + t..];
                        for b in cell {
                            sums[b.matrix as usize] += scale * a.weight * b.weight;
                        }
                    }
                }
            }
        }
    }
}
