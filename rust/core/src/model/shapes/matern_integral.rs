//! The Matérn correlation as a mixture of Gaussian ones: ρ(r) = E exp(−r²/4S), S ~ Gamma(ν).
//!
//! In t = ln S the integrand is smooth and falls fast, so the trapezoid rule is exact to rounding.
//! It needs no Bessel function, and gives the derivative by ν as E (t − Et) exp(−r²/4S).

use crate::vector;

/// The rule for one ν and a span of r.
pub struct Integral {
    /// At each node: 1/4S, the weight, and the weight times t − Et.
    rates: Vec<f64>,
    weights: Vec<f64>,
    tilted: Vec<f64>,
    /// The two weights summed over all the nodes further left, where exp(−r²/4S) is zero.
    tail: (f64, f64),
}

impl Integral {
    pub fn new(nu: f64, low: f64, high: f64) -> Self {
        // The integrand peaks with curvature √(r² + ν²), and the step must resolve that.
        let step = (0.6 / high.hypot(nu).sqrt()).min(0.24);
        // On the left it ends where the Gaussians vanish, or for a smooth model, the weights do.
        let by_gaussians = (low * low / 200.0).ln().min(-4.0);
        let by_weights = if nu > 2.0 { nu.ln() - 1.0 - 42.0 / (nu - 1.0) } else { by_gaussians };
        let (first, last) = (by_gaussians.max(by_weights), (high + 2.0 * nu + 50.0).ln());
        let count = (((last - first) / step) as usize + 1).next_multiple_of(16);
        let t: Vec<f64> = (0..count).map(|k| first + k as f64 * step).collect();
        // The density of t, scaled to 1 at its mode.
        let peak = nu * nu.ln() - nu;
        let (mut rates, mut weights) = (vec![0.0; count], vec![0.0; count]);
        vector::run(
            #[inline(always)]
            |math| {
                for ((rate, weight), &t) in rates.iter_mut().zip(&mut weights).zip(&t) {
                    let s = math.exp(t);
                    (*rate, *weight) = (0.25 / s, math.decay(peak + s - nu * t).0);
                }
            },
        );
        // Left of the first node, each term of the series of exp(−S) sums geometrically.
        let (mut tail, mut tail_t, mut term) = (0.0, 0.0, (nu * first - peak).exp());
        for k in (0..if first > by_gaussians { 0 } else { 8 }).map(f64::from) {
            let nodes = 1.0 / ((nu + k) * step).exp_m1();
            tail += term * nodes;
            tail_t += term * nodes * (first - step * (1.0 + nodes));
            term *= -0.25 / rates[0] / (k + 1.0);
        }
        let total = tail + weights.iter().sum::<f64>();
        let mean = (tail_t + crate::linalg::dot(&weights, &t)) / total;
        weights.iter_mut().for_each(|weight| *weight *= 1.0 / total);
        let tilted = weights.iter().zip(&t).map(|(weight, t)| weight * (t - mean)).collect();
        Integral { rates, weights, tilted, tail: (tail / total, (tail_t - mean * tail) / total) }
    }

    /// ρ, 1 − ρ, −r dρ/dr and dρ/dν.
    pub fn at(&self, r: f64) -> [f64; 4] {
        let n = self.rates.len();
        let mut buffer = vec![0.0; 3 * n];
        vector::run(
            #[inline(always)]
            |math| {
                let (kept, rest) = buffer.split_at_mut(n);
                let (lost, falls) = rest.split_at_mut(n);
                for k in 0..n {
                    let x = r * r * self.rates[k];
                    let (left, gone) = math.decay(x);
                    (kept[k], lost[k], falls[k]) = (left, gone, 2.0 * x * left);
                }
                let rho = math.dot(&self.weights, kept);
                let by_nu = if rho < 0.5 {
                    math.dot(&self.tilted, kept)
                } else {
                    -math.dot(&self.tilted, lost) - self.tail.1
                };
                let rest = math.dot(&self.weights, lost) + self.tail.0;
                [rho, rest, math.dot(&self.weights, falls), by_nu]
            },
        )
    }
}
