//! The bivariate normal probability Φ₂(h, k; ρ), to a small *relative* error in the tails too.
//!
//! Its derivative by ρ is the density (Plackett's identity). With ρ = −tanh u that makes
//!
//! ```text
//! Φ₂ = Φ(h) Φ(k) + (1 / 2π) ∫ exp(−A (1 + e^−2u) − B (1 + e^2u)) / cosh u du,
//! ```
//!
//! from −artanh ρ to 0, for A = (h − k)² / 8 and B = (h + k)² / 8. The integrand is smooth however
//! near ρ is to ±1, so short panels of eight Gauss-Legendre nodes do, each one vector.

use std::f64::consts::PI;

use super::normal::cdf;
use crate::vector::{self, BLOCK, Lanes, Math, Row};

const NODES: Lanes = Lanes([
    -0.9602898564975362,
    -0.7966664774136267,
    -0.525532409916329,
    -0.18343464249564978,
    0.18343464249564978,
    0.525532409916329,
    0.7966664774136267,
    0.9602898564975362,
]);
const WEIGHTS: Lanes = Lanes([
    0.10122853629037706,
    0.22238103445337443,
    0.3137066458778869,
    0.36268378337836166,
    0.36268378337836166,
    0.3137066458778869,
    0.22238103445337443,
    0.10122853629037706,
]);
/// The widest panel.
const PANEL: f64 = 0.8;
/// If a negative ρ leaves less than this share of Φ(h) Φ(k), the integral starts from ρ = −1.
const CANCELLED: f64 = 0.03;
/// Where ρ is ±1 to the last bit.
const LAST: f64 = 20.0;

/// Φ₂ for any number of cases.
pub fn bivariate_normal(h: &[f64], k: &[f64], rho: &[f64]) -> Vec<f64> {
    let (mut found, mut odds, mut out) = (Vec::with_capacity(h.len()), Row::ZERO, Row::ZERO);
    for ((h, k), rho) in h.chunks(BLOCK).zip(k.chunks(BLOCK)).zip(rho.chunks(BLOCK)) {
        odds.iter_mut().zip(rho).for_each(|(odds, rho)| *odds = (1.0 - rho) / (1.0 + rho));
        block(h, k, &odds, &mut out);
        found.extend_from_slice(&out[..h.len()]);
    }
    found
}

/// Φ₂ for at most a block of cases, with `odds` = (1 − ρ) / (1 + ρ).
pub(super) fn block(h: &[f64], k: &[f64], odds: &Row, out: &mut Row) {
    vector::run(
        #[inline(always)]
        |math| {
            let n = h.len().min(BLOCK);
            let (h, k, mut ends, mut panels) = (&h[..n], &k[..n], Row::ZERO, Row::ZERO);
            for i in 0..n {
                out[i] = cdf(math, h[i]).0 * cdf(math, k[i]).0;
                ends[i] = (0.5 * math.ln(odds[i].min(f64::MAX))).clamp(-LAST, LAST);
                // Far in the tails the integrand is steep.
                let steepness = (0.25 * (h[i] * h[i] + k[i] * k[i])).clamp(1.0, 400.0).sqrt();
                panels[i] = (ends[i].abs() * steepness / PANEL).ceil();
            }
            for i in 0..n {
                let (integrand, independent) = (Integrand::new(h[i], k[i]), out[i]);
                let (width, mut sum) = (ends[i] / panels[i], Lanes::ZERO);
                for panel in 0..panels[i] as i32 {
                    vector::next_vector();
                    sum = sum + integrand.panel(math, f64::from(panel) * width, width);
                }
                out[i] = independent - sum.total();
                if out[i] < CANCELLED * independent {
                    let least = cdf(math, h[i].min(k[i])).0 - cdf(math, -h[i].max(k[i])).0;
                    out[i] = least.max(0.0) + integrand.beyond(math, ends[i]);
                }
            }
        },
    );
}

#[derive(Clone, Copy)]
struct Integrand {
    a: f64,
    b: f64,
}

impl Integrand {
    #[inline(always)]
    fn new(h: f64, k: f64) -> Self {
        Integrand { a: 0.125 * (h - k) * (h - k), b: 0.125 * (h + k) * (h + k) }
    }

    /// The parts of the integral over one panel.
    #[inline(always)]
    fn panel(self, math: Math, from: f64, width: f64) -> Lanes {
        let mut parts = Lanes::ZERO;
        for lane in 0..vector::LANES {
            let x = math.exp(from + 0.5 * width * (1.0 + NODES[lane]));
            let (square, more) = (x * x, 1.0 + x * x);
            let inverse = 1.0 / (square * more);
            let height = math.decay(more * (self.a * more * inverse + self.b)).0;
            parts[lane] = width * (0.5 / PI) * WEIGHTS[lane] * height * x * square * inverse;
        }
        parts
    }

    /// The integral from `u` ≥ 0 upward, in panels that shorten as the integrand falls faster.
    #[inline(always)]
    fn beyond(self, math: Math, mut u: f64) -> f64 {
        let mut sum = 0.0;
        while u < LAST {
            let square = math.exp(2.0 * u);
            let (falling, rising) = (self.b * square, self.a / square);
            let sharpness = (0.4 * (falling - rising).abs()).max((falling + rising).sqrt() * 1.5);
            let width = PANEL / sharpness.max(1.0);
            let part = self.panel(math, u, width).total();
            (sum, u) = (sum + part, u + width);
            if falling >= rising && part <= 1e-13 * sum {
                break;
            }
        }
        sum
    }
}
