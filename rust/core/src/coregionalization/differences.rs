//! The pairwise likelihood of several variables.
//!
//! The differences Δ of the variables that two rows both have are Gaussian with the covariance 2Γ,
//! so the pair adds ln |Γ| + Δᵀ Γ⁻¹ Δ / 2. Every parameter moves Γ by a *layer*, which is a
//! structure or one of its derivatives, times a constant matrix. So a pass gives the derivatives by
//! each layer times each entry of a triangle, and the caller combines those.

use crate::geometry::{Sites, lag};
use crate::minimise::Evaluation;
use crate::model::{Evaluator, Form, LagBlock, Workspace};
use crate::vector::{self, BLOCK, Math, Row};
use crate::{Result, parallel};

const TASK: usize = 32 * BLOCK;
/// With less than this share of a semivariance left by the earlier variables, Γ is singular.
const SMALLEST_PIVOT: f64 = 1e-12;

pub struct Differences<'a> {
    pub sites: Sites<'a>,
    pub variables: usize,
    /// n × p, with NaN for a gap.
    pub values: &'a [f64],
    /// n × p error variances, or none.
    pub errors: &'a [f64],
    pub pairs: &'a [[u32; 2]],
    pub weights: &'a [f64],
}

/// The work on one block of pairs.
struct Room {
    n: usize,
    layers: Vec<Row>,
    /// Γ and then its inverse, p × p.
    matrix: Vec<Row>,
    /// For each variable: Δ, 1 if both rows have it, and Γ⁻¹Δ.
    columns: [Vec<Row>; 3],
    weights: Row,
}

impl Differences<'_> {
    /// `sills` is S × p × p. Without `information`, that is left as zeros.
    pub fn evaluate(
        &self,
        structures: &[Evaluator],
        sills: &[f64],
        information: bool,
    ) -> Result<Evaluation> {
        let p = self.variables;
        let entries: Vec<_> = (0..p).flat_map(|a| (a..p).map(move |b| (a, b))).collect();
        let layers: usize = structures.iter().map(|at| 1 + at.model.free.len()).sum();
        let (count, size) = (entries.len(), layers * entries.len());
        let parts = parallel::ranges(self.pairs.len(), TASK, |some| {
            let (mut total, mut lags) = (Evaluation::zero(size), LagBlock::default());
            let mut spaces: Vec<_> =
                structures.iter().map(|at| Workspace::with_gradient(at.model)).collect();
            let rows = |count: usize| vec![Row::ZERO; count];
            let (matrix, columns) = (rows(p * p), [p; 3].map(rows));
            let mut room = Room { n: 0, layers: Vec::new(), matrix, columns, weights: Row::ZERO };
            for start in some.clone().step_by(BLOCK) {
                room.n = BLOCK.min(some.end - start);
                self.gather(start, &mut lags, &mut room);
                for (s, (at, space)) in structures.iter().zip(&mut spaces).enumerate() {
                    let lags = lags.lags(room.n, at.model.geometry);
                    let (gamma, slopes) = space.block(at, Form::Variogram, &lags);
                    room.add_structure(gamma, slopes, &sills[s * p * p..][..p * p]);
                }
                vector::run(
                    #[inline(always)]
                    |math| {
                        total.value += room.invert(math);
                        room.add_derivatives(math, &entries, information, &mut total);
                    },
                );
            }
            Ok(total)
        })?;
        let mut total = Evaluation::total(size, parts);
        for (k, l) in (0..size).flat_map(|k| (0..size).map(move |l| (k, l))) {
            let (own, other, e, f) = (k / count, l / count, k % count, l % count);
            let (row, column) =
                (own.max(other) * count + e.max(f), own.min(other) * count + e.min(f));
            total.information[k * size + l] = total.information[row * size + column];
        }
        Ok(total)
    }

    /// Reads the pairs from `start` on. Γ begins as what the errors add to it.
    fn gather(&self, start: usize, lags: &mut LagBlock, room: &mut Room) {
        let (p, [steps, present, _]) = (self.variables, &mut room.columns);
        room.layers.clear();
        room.matrix.fill(Row::ZERO);
        room.weights[..room.n].copy_from_slice(&self.weights[start..][..room.n]);
        for (k, pair) in self.pairs[start..][..room.n].iter().enumerate() {
            let [i, j] = pair.map(|row| row as usize);
            lags.set(k, lag(&self.sites.point(i), &self.sites.point(j)));
            for a in 0..p {
                let step = self.values[i * p + a] - self.values[j * p + a];
                (steps[a][k], present[a][k]) = if step.is_nan() { (0.0, 0.0) } else { (step, 1.0) };
                if !self.errors.is_empty() && !step.is_nan() {
                    room.matrix[a * p + a][k] =
                        0.5 * (self.errors[i * p + a] + self.errors[j * p + a]);
                }
            }
        }
        lags.measure(room.n);
    }
}

impl Room {
    fn add_structure(&mut self, gamma: &[f64], slopes: &[Row], sills: &[f64]) {
        let mut layer = Row::ZERO;
        layer[..self.n].copy_from_slice(gamma);
        self.layers.extend([&layer].into_iter().chain(slopes).cloned());
        vector::run(
            #[inline(always)]
            |math| {
                for (row, &sill) in self.matrix.iter_mut().zip(sills) {
                    math.add_scaled(&mut row[..gamma.len()], sill, gamma);
                }
            },
        );
    }

    /// Inverts Γ by Gauss and Jordan, with zeros for the gaps, and returns the block's value.
    #[inline(always)]
    fn invert(&mut self, math: Math) -> f64 {
        let (n, [steps, present, solved]) = (self.n.min(BLOCK), &mut self.columns);
        let (p, matrix, mut value) = (steps.len(), &mut self.matrix, Row::ZERO);
        for (cell, row) in matrix.iter_mut().enumerate() {
            let (a, b, unit) = (&present[cell / p], &present[cell % p], cell / p == cell % p);
            (0..n).for_each(|i| row[i] = if a[i] * b[i] > 0.0 { row[i] } else { f64::from(unit) });
        }
        (0..p).for_each(|a| solved[a].clone_from(&matrix[a * p + a]));
        for a in 0..p {
            let mut pivot = std::mem::replace(&mut matrix[a * p + a], Row::ZERO);
            if !(0..n).fold(true, |all, i| all & (pivot[i] > SMALLEST_PIVOT * solved[a][i])) {
                return f64::INFINITY;
            }
            for i in 0..n {
                value[i] += math.ln(pivot[i]);
                (pivot[i], matrix[a * p + a][i]) = (present[a][i] / pivot[i], 1.0);
            }
            for row in &mut matrix[a * p..][..p] {
                (0..n).for_each(|i| row[i] *= pivot[i]);
            }
            for b in (0..p).filter(|&b| b != a) {
                let factor = std::mem::replace(&mut matrix[b * p + a], Row::ZERO);
                for c in 0..p {
                    let [row, by] = matrix.get_disjoint_mut([b * p + c, a * p + c]).expect("b ≠ a");
                    (0..n).for_each(|i| row[i] -= factor[i] * by[i]);
                }
            }
        }
        for (a, solved) in solved.iter_mut().enumerate() {
            solved.fill(0.0);
            for (row, step) in matrix[a * p..].iter().zip(&*steps) {
                (0..n).for_each(|i| solved[i] += row[i] * step[i]);
            }
            let step = &steps[a];
            (0..n).for_each(|i| value[i] += 0.5 * solved[i] * step[i]);
        }
        math.dot(&value[..n], &self.weights[..n])
    }

    /// Of the information it fills the part where the layers and the entries both descend.
    #[inline(always)]
    fn add_derivatives(
        &self,
        math: Math,
        entries: &[(usize, usize)],
        information: bool,
        total: &mut Evaluation,
    ) {
        let (n, solved, weights) = (self.n.min(BLOCK), &self.columns[2], &self.weights);
        let (count, size, mut row) = (entries.len(), total.gradient.len(), Row::ZERO);
        let inverse = |a: usize, b: usize| &self.matrix[a * solved.len() + b];
        let times = |a: usize, b: usize| if a == b { 1.0 } else { 2.0 };
        let mut products = Vec::new();
        for (l, own) in self.layers.iter().enumerate().filter(|_| information) {
            for (m, other) in self.layers[..=l].iter().enumerate() {
                (0..n).for_each(|i| row[i] = weights[i] * own[i] * other[i]);
                products.push((l * count * size + m * count, row.clone()));
            }
        }
        for (e, &(a, b)) in entries.iter().enumerate() {
            let (ab, first, second) = (inverse(a, b), &solved[a], &solved[b]);
            (0..n).for_each(|i| row[i] = weights[i] * (ab[i] - 0.5 * first[i] * second[i]));
            for (l, layer) in self.layers.iter().enumerate() {
                total.gradient[l * count + e] += times(a, b) * math.dot(&row[..n], &layer[..n]);
            }
            for (f, &(c, d)) in entries[..=e].iter().enumerate().filter(|_| information) {
                let [ac, bd, ad, bc] = [inverse(a, c), inverse(b, d), inverse(a, d), inverse(b, c)];
                (0..n).for_each(|i| row[i] = ac[i] * bd[i] + ad[i] * bc[i]);
                for (corner, product) in &products {
                    total.information[corner + e * size + f] +=
                        0.5 * times(a, b) * times(c, d) * math.dot(&row[..n], &product[..n]);
                }
            }
        }
    }
}
