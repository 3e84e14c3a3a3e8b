//! Gaussian values, some of which are known only to lie beyond a limit (Heagerty and Lele, 1998).

use super::normal::{LN_ROOT_TAU, cdf, ln_cdf};
use super::{Joint, Single, Term, bivariate};
use crate::model::RowVariances;
use crate::vector::{self, BLOCK, Math, Row};

/// One row: its value or limit less its mean, its two variances, and its side.
#[derive(Clone, Copy)]
struct End {
    residual: f64,
    variance: f64,
    error: f64,
    side: f64,
}

/// The classes of its rows must be 0 for a value, and 1 for a limit.
pub struct Limited {
    ends: Vec<End>,
    singles: Vec<Single>,
}

/// The covariance matrix of a pair. Its determinant is found without cancellation.
#[derive(Clone, Copy)]
struct Spread {
    variances: [f64; 2],
    /// Each variance less the covariance.
    excess: [f64; 2],
    covariance: f64,
    determinant: f64,
}

/// A log-likelihood, with its derivatives by the two means, and by γ, V and D.
type Found = (f64, [f64; 2], [f64; 3]);

impl Limited {
    /// `sides` is 0 for a value, 1 where the truth is below it, and −1 where it is above.
    pub fn new(
        residuals: &[f64],
        sides: &[f64],
        errors: Option<&[f64]>,
        variances: &RowVariances,
    ) -> Self {
        let error = |row: usize| errors.map_or(0.0, |errors| errors[row]);
        let end = |row| End {
            residual: residuals[row],
            variance: variances.of(row, 0),
            error: error(row),
            side: sides[row],
        };
        let ends: Vec<End> = (0..sides.len()).map(end).collect();
        let mut singles = vec![Single::default(); ends.len()];
        vector::run(
            #[inline(always)]
            |math| {
                for (single, end) in singles.iter_mut().zip(&ends) {
                    let spread = end.variance + end.error;
                    let value = density(math, end.residual, spread);
                    let limit = beyond(math, end.residual, spread, end.side);
                    (single.value, single.by_mean, single.by_variance) =
                        if end.side == 0.0 { value } else { limit };
                }
            },
        );
        Limited { ends, singles }
    }
}

/// The log-density of a residual, with its derivatives by the mean and the variance.
#[inline(always)]
fn density(math: Math, residual: f64, variance: f64) -> (f64, f64, f64) {
    let (inverse, ln_variance) = (1.0 / variance, math.ln(variance));
    let slope = residual * inverse;
    (-0.5 * (ln_variance + residual * slope) - LN_ROOT_TAU, slope, 0.5 * (slope * slope - inverse))
}

/// The same for the chance of lying on one side of it.
#[inline(always)]
fn beyond(math: Math, residual: f64, variance: f64, side: f64) -> (f64, f64, f64) {
    let scale = 1.0 / variance.sqrt();
    let (value, hazard) = ln_cdf(math, side * residual * scale);
    let slope = -side * hazard * scale;
    (value, slope, 0.5 * slope * residual * scale * scale)
}

/// The first row has a value. The second has one too, or is a limit with this side.
#[inline(always)]
fn given_value(math: Math, [a, b]: [f64; 2], spread: Spread, side: Option<f64>) -> Found {
    let (first, first_by_mean, first_by_variance) = density(math, a, spread.variances[0]);
    let inverse = 1.0 / spread.variances[0];
    let (slope, rest) = (spread.covariance * inverse, spread.excess[0] * inverse);
    let (residual, variance) = (b - slope * a, spread.determinant * inverse);
    let (value, by_mean, by_variance) = match side {
        None => density(math, residual, variance),
        Some(side) => beyond(math, residual, variance, side),
    };
    (
        first + value,
        [first_by_mean - slope * by_mean, by_mean],
        [
            2.0 * slope * by_variance - by_mean * a * inverse,
            first_by_variance + rest * (by_mean * a * inverse + rest * by_variance),
            first_by_variance + slope * (slope * by_variance - by_mean * a * inverse) - by_variance,
        ],
    )
}

/// Both rows are limits, at the standard scores h and k, and `chance` is Φ₂.
#[inline(always)]
fn of_limits(math: Math, [h, k]: [f64; 2], sides: [f64; 2], spread: Spread, chance: f64) -> Found {
    let scales = [1.0 / spread.variances[0].sqrt(), 1.0 / spread.variances[1].sqrt()];
    let (both, sign) = (scales[0] * scales[1], sides[0] * sides[1]);
    let (rho, sharpness) = (sign * spread.covariance * both, 1.0 / spread.determinant.sqrt());
    let (k_given, h_given) = ((k - rho * h) * sharpness / both, (h - rho * k) * sharpness / both);
    let ((k_chance, k_density), inverse) = (cdf(math, k_given), 1.0 / chance);
    let bell = |x: f64| math.decay(0.5 * x * x + LN_ROOT_TAU).0 * inverse;
    let (by_h, by_k) = (bell(h) * k_chance, bell(k) * cdf(math, h_given).0);
    let by_covariance = sign * bell(h) * k_density * sharpness;
    // Scaling a row changes nothing, which gives the derivative by its variance.
    let by_own_variance = |score: f64, slope: f64, scale: f64| {
        -0.5 * (score * slope + spread.covariance * by_covariance) * scale * scale
    };
    let own = [by_own_variance(h, by_h, scales[0]), by_own_variance(k, by_k, scales[1])];
    (
        if chance > 0.0 { math.ln(chance) } else { f64::NAN },
        [-sides[0] * scales[0] * by_h, -sides[1] * scales[1] * by_k],
        [-by_covariance, by_covariance + own[0] + own[1], own[0] - own[1]],
    )
}

impl Term for Limited {
    fn singles(&self) -> &[Single] {
        &self.singles
    }

    fn pairs(&self, rows: &[[usize; 2]], gamma: &[f64], out: &mut Joint) {
        let (n, mut sill) = (rows.len().min(BLOCK), Row::ZERO);
        let [mut residuals, mut errors, mut sides] = [const { [Row::ZERO; 2] }; 3];
        for (i, pair) in rows[..n].iter().enumerate() {
            let [first, second] = pair.map(|row| self.ends[row].variance);
            sill[i] = 0.5 * (first + second);
            for end in 0..2 {
                let End { residual, variance, error, side } = self.ends[pair[end]];
                let error = error + (variance - sill[i]);
                (residuals[end][i], errors[end][i], sides[end][i]) = (residual, error, side);
            }
        }
        let gamma = &gamma[..n];
        vector::run(
            #[inline(always)]
            |math| {
                let at = |columns: &[Row; 2], i: usize| [columns[0][i], columns[1][i]];
                let spread = |i: usize| Spread::new(gamma[i], sill[i], at(&errors, i));
                if sides[1][0] == 0.0 {
                    for i in 0..n {
                        write(out, i, given_value(math, at(&residuals, i), spread(i), None));
                    }
                } else if sides[0][0] == 0.0 {
                    for i in 0..n {
                        let side = Some(sides[1][i]);
                        write(out, i, given_value(math, at(&residuals, i), spread(i), side));
                    }
                } else {
                    let [mut h, mut k, mut odds, mut chance] = [Row::ZERO; 4];
                    for i in 0..n {
                        let [first, second] = spread(i).variances;
                        h[i] = sides[0][i] * residuals[0][i] / first.sqrt();
                        k[i] = sides[1][i] * residuals[1][i] / second.sqrt();
                        odds[i] = spread(i).odds(sides[0][i] * sides[1][i]);
                    }
                    bivariate::block(&h[..n], &k[..n], &odds, &mut chance);
                    for i in 0..n {
                        let scores = [h[i], k[i]];
                        write(out, i, of_limits(math, scores, at(&sides, i), spread(i), chance[i]));
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn write(out: &mut Joint, i: usize, (value, by_mean, by_model): Found) {
    out.value[i] = value;
    [out.by_gamma[i], out.by_variance[i], out.by_imbalance[i]] = by_model;
    (out.by_mean[0][i], out.by_mean[1][i]) = (by_mean[0], by_mean[1]);
}

impl Spread {
    /// A singular matrix gets NaN, which a criterion takes for impossible.
    #[inline(always)]
    fn new(gamma: f64, sill: f64, [e, f]: [f64; 2]) -> Self {
        let (p, q, covariance) = (gamma + e, gamma + f, sill - gamma);
        let determinant = covariance * (p + q) + p * q;
        let determinant = if determinant > 0.0 { determinant } else { f64::NAN };
        Spread { variances: [sill + e, sill + f], excess: [p, q], covariance, determinant }
    }

    /// (1 − ρ) / (1 + ρ), where ρ is the correlation times `sign`.
    #[inline(always)]
    fn odds(self, sign: f64) -> f64 {
        let sum = (self.variances[0] * self.variances[1]).sqrt() + self.covariance.abs();
        let small = self.determinant / (sum * sum);
        if sign * self.covariance > 0.0 { small } else { 1.0 / small }
    }
}
