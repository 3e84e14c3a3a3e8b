//! Rows with any log-concave likelihood for the field (Varin, Høst and Skare, 2005).
//!
//! The field at the two sites is integrated out by Gauss-Hermite quadrature, about the mode of its
//! posterior and on that scale. So a count of a million is served as well as a zero. Derivatives
//! come from the posterior's first two moments.

use super::curves::{Curve, Curves};
use super::{Joint, MOST_OWN, Single, Term};
use crate::model::RowVariances;
use crate::vector::{self, BLOCK, LANES, Lanes, Math};
use crate::{Result, parallel};

/// It is added to each variance, so that rows at one site need no nugget.
const JITTER: f64 = 1e-8;
/// The search for a mode ends with a step of this many squared deviations.
const SETTLED: f64 = 1e-3;
const MOST_STEPS: usize = 60;
const ROWS_IN_TASK: usize = 4096;
/// The most nodes along an axis, in vectors.
const MOST_VECTORS: usize = 4;

/// Nodes and weights for a standard normal variable, a whole number of vectors of each.
pub struct Quadrature {
    nodes: Vec<Lanes>,
    weights: Vec<Lanes>,
}

impl Quadrature {
    pub fn new(nodes: &[f64], weights: &[f64]) -> Option<Self> {
        let vectors = |x: &[f64]| x.as_chunks().0.iter().map(|&lanes| Lanes(lanes)).collect();
        let fits = (1..=MOST_VECTORS).any(|k| k * LANES == nodes.len());
        (fits && nodes.len() == weights.len())
            .then(|| Quadrature { nodes: vectors(nodes), weights: vectors(weights) })
    }
}

pub struct Integrated<'a> {
    curves: Curves<'a>,
    quadrature: &'a Quadrature,
    means: &'a [f64],
    errors: Option<&'a [f64]>,
    variances: &'a RowVariances,
    /// Of each row's posterior alone, where the search for a pair's begins.
    modes: Vec<f64>,
    singles: Vec<Single>,
}

/// A pair: its curves, and the mean and covariance matrix of the field.
struct Prior<'a> {
    curves: [Curve<'a>; 2],
    means: [f64; 2],
    variances: [f64; 2],
    covariance: f64,
    determinant: f64,
}

/// The Gaussian posterior that Laplace's method gives.
#[derive(Clone, Copy, Default)]
struct Laplace {
    mode: [f64; 2],
    /// W, the curvature of each log-density.
    weights: [f64; 2],
    /// Σ⁻¹ (mode − mean).
    pulls: [f64; 2],
    /// The determinant of I + WΣ.
    gain: f64,
}

/// ln p, and its derivatives by the means, the entries of Σ and the family's parameters.
struct Found {
    value: f64,
    by_mean: [f64; 2],
    by_variances: [f64; 2],
    by_covariance: f64,
    by_own: [f64; MOST_OWN],
}

impl<'a> Integrated<'a> {
    pub fn new(
        curves: Curves<'a>,
        quadrature: &'a Quadrature,
        means: &'a [f64],
        errors: Option<&'a [f64]>,
        variances: &'a RowVariances,
    ) -> Result<Self> {
        let (modes, singles) = (Vec::new(), Vec::new());
        let term = Integrated { curves, quadrature, means, errors, variances, modes, singles };
        let parts = parallel::ranges(means.len(), ROWS_IN_TASK, |rows| {
            let mut found = Vec::with_capacity(rows.len());
            vector::run(
                #[inline(always)]
                |math| {
                    for row in rows {
                        found.push(term.single(math, row));
                    }
                },
            );
            Ok(found)
        })?;
        let (modes, singles) = parts.into_iter().flatten().unzip();
        Ok(Integrated { modes, singles, ..term })
    }

    /// A row alone is a pair with one that is unrelated and says nothing.
    #[inline(always)]
    fn single(&self, math: Math, row: usize) -> (f64, Single) {
        let mut prior = self.prior([row, row], self.variances.of(row, 0));
        prior.curves[1] = Curve::FLAT;
        let laplace = prior.laplace([prior.curves[0].centre(), prior.means[1]]);
        let own = |layer| [self.curves.get(row, layer), Curve::FLAT];
        let Found { value, by_mean, by_variances, by_own, .. } =
            self.integrate(math, &prior, &laplace, own);
        let single = Single { value, by_variance: by_variances[0], by_mean: by_mean[0], by_own };
        (laplace.mode[0], single)
    }

    #[inline(always)]
    fn prior(&self, [i, j]: [usize; 2], gamma: f64) -> Prior<'a> {
        let error = |row: usize| JITTER + self.errors.map_or(0.0, |errors| errors[row]);
        let (sill, imbalance) = self.variances.of_pair([i, j], 0);
        let (p, q) = (gamma + error(i) + imbalance, gamma + error(j) - imbalance);
        let covariance = sill - gamma;
        Prior {
            curves: [self.curves.get(i, 0), self.curves.get(j, 0)],
            means: [self.means[i], self.means[j]],
            variances: [covariance + p, covariance + q],
            covariance,
            determinant: covariance * (p + q) + p * q,
        }
    }

    /// The field is mode + Lz, for standard z and a lower triangular L.
    #[inline(always)]
    fn integrate(
        &self,
        math: Math,
        prior: &Prior,
        laplace: &Laplace,
        own: impl Fn(usize) -> [Curve<'a>; 2],
    ) -> Found {
        let (&Prior { curves, variances: [u, v], covariance: c, determinant, .. }, rule) =
            (prior, self.quadrature);
        let &Laplace { mode, weights: [w, x], pulls: [a, b], gain } = laplace;
        let first = u + x * determinant;
        let (l11, l22) = ((first / gain).sqrt(), (determinant / first).sqrt());
        let l21 = l11 * c / first;
        let peaks = [0, 1].map(|end| curves[end].at(math, curves[end].place(mode[end])));
        let layers = (self.curves.layers() - 1).min(MOST_OWN);
        let mut slopes = [[Curve::FLAT; 2]; MOST_OWN];
        (0..layers).for_each(|k| slopes[k] = own(k + 1));

        // The sums of the weights times 1, z₁, z₂, z₁², z₁z₂ and z₂². Lanes run over z₁.
        let (mut sums, mut by_own) = ([Lanes::ZERO; 6], [Lanes::ZERO; MOST_OWN]);
        for (&z1, &outer) in rule.nodes.iter().zip(&rule.weights) {
            let steps = z1 * Lanes([l11; LANES]);
            let places = Places::of(&curves[0], mode[0], steps);
            let left = places.rest(math, &curves[0], [peaks[0], a, w], steps);
            let mut inner = [Lanes::ZERO; 3];
            for node in 0..rule.nodes.len() * LANES {
                vector::next_vector();
                let at = |vectors: &[Lanes]| Lanes([vectors[node / LANES][node % LANES]; LANES]);
                let (z2, weight) = (at(&rule.nodes), at(&rule.weights) * outer);
                let steps = z1 * Lanes([l21; LANES]) + z2 * Lanes([l22; LANES]);
                let places = Places::of(&curves[1], mode[1], steps);
                let mut mass = left + places.rest(math, &curves[1], [peaks[1], b, x], steps);
                for lane in 0..LANES {
                    mass[lane] = math.exp(mass[lane].max(-300.0)) * weight[lane];
                }
                inner = [inner[0] + mass, inner[1] + mass * z2, inner[2] + mass * z2 * z2];
                for k in 0..layers {
                    by_own[k] = by_own[k].plus(math, mass, places.on(math, &slopes[k][1]));
                }
            }
            let [m0, m1, m2] = inner;
            for (sum, part) in sums.iter_mut().zip([m0, m0 * z1, m1, m0 * z1 * z1, m1 * z1, m2]) {
                *sum = *sum + part;
            }
            for k in 0..layers {
                by_own[k] = by_own[k].plus(math, m0, places.on(math, &slopes[k][0]));
            }
        }
        let total = sums[0].total();
        let mean = |sum: Lanes| sum.total() / total;
        let (z1, z2) = (mean(sums[1]), mean(sums[2]));
        let (z11, z12, z22) = (mean(sums[3]) - 1.0, mean(sums[4]), mean(sums[5]) - 1.0);

        // Σ⁻¹ (field − mean) = pulls + Bz, with B = Σ⁻¹L = L⁻ᵀ − WL.
        let rows = [[1.0 / l11 - w * l11, -l21 / (l11 * l22)], [-x * l21, 1.0 / l22 - x * l22]];
        let shifts = rows.map(|row| row[0] * z1 + row[1] * z2);
        let bend = |i: usize, j: usize| {
            let ([p, q], [r, s], pulls) = (rows[i], rows[j], [a, b]);
            let spread = p * r * z11 + (p * s + q * r) * z12 + q * s * z22;
            pulls[i] * (pulls[j] + shifts[j]) + shifts[i] * pulls[j] + spread
        };
        let distance = a * (u * a + c * b) + b * (c * a + v * b);
        Found {
            value: peaks[0] + peaks[1] - 0.5 * distance + math.ln(total / gain.sqrt()),
            by_mean: [a + shifts[0], b + shifts[1]],
            by_variances: [
                0.5 * (bend(0, 0) - w * (1.0 + x * v) / gain),
                0.5 * (bend(1, 1) - x * (1.0 + w * u) / gain),
            ],
            by_covariance: bend(0, 1) + w * x * c / gain,
            by_own: by_own.map(mean),
        }
    }
}

/// Where a vector of nodes lies on the grid of a curve.
struct Places([usize; LANES], Lanes);

impl Places {
    #[inline(always)]
    fn of(curve: &Curve, mode: f64, steps: Lanes) -> Self {
        let mut places = Places([0; LANES], Lanes::ZERO);
        for lane in 0..LANES {
            (places.0[lane], places.1[lane]) = curve.place(mode + steps[lane]);
        }
        places
    }

    #[inline(always)]
    fn on(&self, math: Math, curve: &Curve) -> Lanes {
        let mut values = Lanes::ZERO;
        for lane in 0..LANES {
            values[lane] = curve.at(math, (self.0[lane], self.1[lane]));
        }
        values
    }

    /// What the curve has beyond the parabola with this height, slope and curvature.
    #[inline(always)]
    fn rest(&self, math: Math, curve: &Curve, parabola: [f64; 3], steps: Lanes) -> Lanes {
        let [height, slope, weight] = parabola;
        let values = self.on(math, curve);
        Lanes::of(|k| values[k] - height - steps[k] * (slope - 0.5 * weight * steps[k]))
    }
}

impl Prior<'_> {
    /// Newton's method. Its steps are limited, since an exponential makes them overshoot.
    #[inline(always)]
    fn laplace(&self, mut mode: [f64; 2]) -> Laplace {
        let (&Prior { means, variances: [u, v], covariance: c, determinant, .. }, mut reach) =
            (self, 3.0);
        let mut found = Laplace::default();
        for _ in 0..MOST_STEPS {
            let ((g, w), (h, x)) = (self.curves[0].slopes(mode[0]), self.curves[1].slopes(mode[1]));
            let (p, q) = (g + w * (mode[0] - means[0]), h + x * (mode[1] - means[1]));
            let gain = 1.0 + w * u + x * v + w * x * determinant;
            let inverse = 1.0 / gain;
            let a = ((1.0 + x * v) * p - w * c * q) * inverse;
            let b = ((1.0 + w * u) * q - x * c * p) * inverse;
            let next = [means[0] + u * a + c * b, means[1] + c * a + v * b];
            found = Laplace { mode: next, weights: [w, x], pulls: [a, b], gain };
            let (s, t) = (next[0] - mode[0], next[1] - mode[1]);
            if (1.0 + w) * s * s + (1.0 + x) * t * t < SETTLED {
                break;
            }
            let share = (reach / s.abs().max(t.abs())).min(1.0);
            (mode, reach) = ([mode[0] + share * s, mode[1] + share * t], 0.9 * reach);
        }
        found
    }
}

impl Term for Integrated<'_> {
    fn singles(&self) -> &[Single] {
        &self.singles
    }

    fn pairs(&self, rows: &[[usize; 2]], gamma: &[f64], out: &mut Joint) {
        vector::run(
            #[inline(always)]
            |math| {
                for (i, (&[a, b], &gamma)) in rows.iter().zip(gamma).enumerate().take(BLOCK) {
                    let prior = self.prior([a, b], gamma);
                    let laplace = prior.laplace([self.modes[a], self.modes[b]]);
                    let own = |layer| [self.curves.get(a, layer), self.curves.get(b, layer)];
                    let found = self.integrate(math, &prior, &laplace, own);
                    (out.value[i], out.by_gamma[i]) = (found.value, -found.by_covariance);
                    out.by_variance[i] =
                        found.by_variances[0] + found.by_variances[1] + found.by_covariance;
                    out.by_imbalance[i] = found.by_variances[0] - found.by_variances[1];
                    (0..2).for_each(|end| out.by_mean[end][i] = found.by_mean[end]);
                    (0..MOST_OWN).for_each(|k| out.by_own[k][i] = found.by_own[k]);
                }
            },
        );
    }
}
