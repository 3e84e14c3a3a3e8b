//! The exact minimum of the frozen criterion over positive semidefinite sills.
//!
//! In suitable units the criterion is f(x) = ½ (x − x₀)ᵀ H (x − x₀) with 0 < H < I. Let Π clip the
//! eigenvalues of each structure's matrix. The minimum is the one point at which the residual
//! R = x − Π(x − ∇f) is zero. Newton's method finds it, with a line search on the
//! forward-backward envelope f − ∇fᵀR + ½ RᵀR, which is smooth and convex and has the same minimum.

use std::f64::consts::SQRT_2;

use super::cone::Spectrum;
use super::normal::Normal;
use super::{difference, largest};
use crate::linalg::{self, cholesky, dot};
use crate::{Error, Result, parallel};

const MOST_STEPS: usize = 300;
const TOLERANCE: f64 = 1e-11;
/// Added to the unit diagonal of H where two structures coincide, as they may in a search.
const RIDGE: f64 = 1e-10;

/// The semidefinite sills, and whether they are the minimum. `warm` carries a start to the next call.
pub fn solve(normal: &Normal, warm: &mut Option<Vec<f64>>) -> Result<(Vec<f64>, bool)> {
    let scaled = Scaled::new(normal)?;
    if scaled.is_definite(&scaled.centre) {
        return Ok((scaled.sills(&scaled.centre), true));
    }
    let (units, size) = (&scaled.units, scaled.units.len());
    let start = warm.take().map(|sills| (0..size).map(|k| sills[k] * units[k]).collect());
    let mut here = scaled.at(start.unwrap_or_else(|| scaled.centre.clone()));
    let mut converged = false;
    for _ in 0..MOST_STEPS {
        parallel::checkpoint()?;
        let Some(step) = scaled.newton_step(&here) else { break };
        converged = largest(&step) <= TOLERANCE * largest(&here.x)
            || largest(&here.residual) <= 20.0 * f64::EPSILON * largest(&here.x);
        match (!converged).then(|| scaled.line_search(&here, &step)).flatten() {
            Some(next) => here = next,
            None => break,
        }
    }
    *warm = Some((0..size).map(|k| here.x[k] / units[k]).collect());
    Ok((scaled.sills(&here.clipped), converged))
}

/// Vectors hold the S sills of each entry in turn. A cross sill is multiplied by √2, as it counts
/// twice, and each matrix is scaled on both sides, which leaves it semidefinite.
struct Scaled<'a> {
    normal: &'a Normal,
    /// What each sill is multiplied by.
    units: Vec<f64>,
    /// The S × S blocks of H, and of its inverse.
    curvature: Vec<f64>,
    inverse: Vec<f64>,
    /// The minimum without the constraint, x₀.
    centre: Vec<f64>,
}

struct Point {
    x: Vec<f64>,
    /// Of each structure's matrix in x − ∇f.
    spectra: Vec<Spectrum>,
    clipped: Vec<f64>,
    residual: Vec<f64>,
    envelope: f64,
}

impl<'a> Scaled<'a> {
    fn new(normal: &'a Normal) -> Result<Self> {
        let (count, entries) = (normal.structures, &normal.entries);
        let mut roots = vec![1.0; normal.variables * count];
        for entry in entries.iter().filter(|entry| entry.i == entry.j) {
            for s in (0..count).filter(|s| entry.curvature[s * (count + 1)] > 0.0) {
                roots[entry.i * count + s] = entry.curvature[s * (count + 1)].sqrt().sqrt();
            }
        }
        let (mut units, mut curvature, mut target) = (Vec::new(), Vec::new(), Vec::new());
        for entry in entries {
            let unit = |s: usize| roots[entry.i * count + s] * roots[entry.j * count + s];
            let twice = twice(entry.i, entry.j);
            for s in 0..count {
                units.push(twice * unit(s));
                target.push(twice * entry.target[s] / unit(s));
                curvature
                    .extend((0..count).map(|t| entry.curvature[s * count + t] / unit(s) / unit(t)));
            }
        }
        let row_sums = curvature.chunks(count).map(|row| row.iter().map(|x| x.abs()).sum());
        let shrink = 0.95 / row_sums.fold(1.0, f64::max);
        curvature.iter_mut().chain(&mut target).for_each(|x| *x *= shrink);
        let mut inverse = Vec::with_capacity(curvature.len());
        for block in curvature.chunks_mut(count * count) {
            invert(block, count, &mut inverse)?;
        }
        let centre = by_blocks(&inverse, &target);
        Ok(Scaled { normal, units, curvature, inverse, centre })
    }

    /// The p × p matrix of one structure.
    fn matrix(&self, x: &[f64], s: usize) -> Vec<f64> {
        let (p, count) = (self.normal.variables, self.normal.structures);
        let mut matrix = vec![0.0; p * p];
        for (e, entry) in self.normal.entries.iter().enumerate() {
            let value = x[e * count + s] / twice(entry.i, entry.j);
            (matrix[entry.i * p + entry.j], matrix[entry.j * p + entry.i]) = (value, value);
        }
        matrix
    }

    fn is_definite(&self, x: &[f64]) -> bool {
        let p = self.normal.variables;
        (0..self.normal.structures).all(|s| cholesky(&mut self.matrix(x, s), p, 0.0).is_ok())
    }

    fn sills(&self, x: &[f64]) -> Vec<f64> {
        let (count, entries) = (self.normal.structures, &self.normal.entries);
        let plain =
            |k: usize| x[k] / self.units[k] * twice(entries[k / count].i, entries[k / count].j);
        let plain: Vec<f64> = (0..x.len()).map(plain).collect();
        (0..count).flat_map(|s| self.matrix(&plain, s)).collect()
    }

    fn at(&self, x: Vec<f64>) -> Point {
        let (p, count) = (self.normal.variables, self.normal.structures);
        let offset = difference(&x, &self.centre);
        let gradient = by_blocks(&self.curvature, &offset);
        let mut clipped = difference(&x, &gradient);
        let spectra: Vec<_> =
            (0..count).map(|s| Spectrum::of(self.matrix(&clipped, s), p)).collect();
        for (s, matrix) in spectra.iter().map(Spectrum::clipped).enumerate() {
            for (e, entry) in self.normal.entries.iter().enumerate() {
                clipped[e * count + s] = matrix[entry.i * p + entry.j] * twice(entry.i, entry.j);
            }
        }
        let residual = difference(&x, &clipped);
        let envelope =
            0.5 * (dot(&offset, &gradient) + dot(&residual, &residual)) - dot(&gradient, &residual);
        Point { x, spectra, clipped, residual, envelope }
    }

    /// The derivative of Π is I − U Θ Uᵀ, where U holds the few directions that clipping shortens.
    /// So the step is H⁻¹(Uμ − R), with (Θ⁻¹ − I + UᵀH⁻¹U) μ = Uᵀ(H⁻¹ − I) R.
    fn newton_step(&self, here: &Point) -> Option<Vec<f64>> {
        let (count, directions) = (self.normal.structures, self.directions(here));
        let (m, entries) = (directions.len(), self.normal.entries.len());
        let pulled = by_blocks(&self.inverse, &here.residual);
        let (mut system, mut mu) = (vec![0.0; m * m], vec![0.0; m]);
        let mut spread = vec![0.0; count * entries];
        for (a, (s, slack, u)) in directions.iter().enumerate() {
            for e in 0..entries {
                mu[a] += u[e] * (pulled[e * count + s] - here.residual[e * count + s]);
                for t in 0..count {
                    spread[t * entries + e] = self.inverse[(e * count + s) * count + t] * u[e];
                }
            }
            for (b, (t, _, v)) in directions.iter().enumerate().skip(a) {
                system[a * m + b] = dot(&spread[t * entries..][..entries], v);
            }
            system[a * m + a] += slack;
        }
        cholesky(&mut system, m, 0.0).ok()?;
        linalg::solve(&system, &mut mu);
        let mut push: Vec<f64> = here.residual.iter().map(|r| -r).collect();
        for ((s, _, u), mu) in directions.iter().zip(mu) {
            (0..entries).for_each(|e| push[e * count + s] += mu * u[e]);
        }
        Some(by_blocks(&self.inverse, &push))
    }

    /// For each pair of eigenvectors of which one is clipped: its structure, 1/θ − 1, and its
    /// symmetric product.
    fn directions(&self, here: &Point) -> Vec<(usize, f64, Vec<f64>)> {
        let (p, mut found) = (self.normal.variables, Vec::new());
        for (s, spectrum) in here.spectra.iter().enumerate() {
            let values = &spectrum.values;
            let negative = |a: usize| values[a] < -1e-100;
            for a in (0..p).filter(|&a| negative(a)) {
                for b in (0..p).filter(|&b| b >= a || !negative(b)) {
                    let (x, y, scale) = (spectrum.vector(a), spectrum.vector(b), 0.5 * twice(a, b));
                    let product = self.normal.entries.iter().map(|entry| {
                        let (i, j) = (entry.i, entry.j);
                        scale * twice(i, j) * (x[i] * y[j] + x[j] * y[i])
                    });
                    found.push((s, values[b].max(0.0) / -values[a], product.collect()));
                }
            }
        }
        found
    }

    fn line_search(&self, here: &Point, step: &[f64]) -> Option<Point> {
        let slope = dot(&here.residual, &difference(step, &by_blocks(&self.curvature, step)));
        // Close to the end, rounding hides the fall of the envelope but not that of the residual.
        let rounding = 1e-13 * dot(&here.x, &here.x);
        (0..60).map(|halvings| 0.5_f64.powi(halvings)).find_map(|length| {
            let next = self.at((0..step.len()).map(|k| here.x[k] + length * step[k]).collect());
            let rise = next.envelope - here.envelope;
            let closer =
                rise <= rounding && largest(&next.residual) < 0.5 * largest(&here.residual);
            (rise <= 1e-4 * length * slope || closer).then_some(next)
        })
    }
}

/// √2 off the diagonal, so that a vector has the length of its symmetric matrix.
fn twice(i: usize, j: usize) -> f64 {
    if i == j { 1.0 } else { SQRT_2 }
}

/// Appends the inverse of a block, which gets a ridge if it is singular.
fn invert(block: &mut [f64], count: usize, inverse: &mut Vec<f64>) -> Result<()> {
    let (mut factor, ridge) = (block.to_vec(), RIDGE * largest(block).max(RIDGE));
    if cholesky(&mut factor, count, 0.1 * ridge).is_err() {
        block.iter_mut().step_by(count + 1).for_each(|x| *x += ridge);
        factor.copy_from_slice(block);
        cholesky(&mut factor, count, 0.0)
            .map_err(|_| Error::Model("the structures are not finite at these lags".into()))?;
    }
    for s in 0..count {
        let start = inverse.len();
        inverse.extend((0..count).map(|t| f64::from(s == t)));
        linalg::solve(&factor, &mut inverse[start..]);
    }
    Ok(())
}

/// A block-diagonal matrix times a vector.
fn by_blocks(blocks: &[f64], x: &[f64]) -> Vec<f64> {
    let count = blocks.len() / x.len();
    let mut product = vec![0.0; x.len()];
    for first in (0..x.len()).step_by(count) {
        for k in first..first + count {
            for t in 0..count {
                product[k] += blocks[k * count + t] * x[first + t];
            }
        }
    }
    product
}
