//! `exp` and `ln` without branches or calls, so that loops over them become vector code.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// Adding this rounds a small number to a whole one, and leaves that in the lowest bits.
const ROUNDER: f64 = (3u64 << 51) as f64;
/// ln 2 − `LN_2`: what the nearest double leaves out.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;
/// exp(−r) is zero beyond this, so that its square is never subnormal, which is slow.
const NEGLIGIBLE: f64 = 300.0;

/// 1/2!, 1/3!, ...: the series of (exp(r) − 1 − r) / r².
const EXP_SERIES: [f64; 12] = {
    let (mut terms, mut factorial, mut k) = ([0.0; 12], 1.0, 0);
    while k < terms.len() {
        factorial *= (k + 2) as f64;
        terms[k] = 1.0 / factorial;
        k += 1;
    }
    terms
};

/// 2/3, 2/5, ...: the series in s² of (2 artanh(s) − 2s) / s³.
const LN_SERIES: [f64; 10] = {
    let (mut terms, mut k) = ([0.0; 10], 0);
    while k < terms.len() {
        terms[k] = 2.0 / (2 * k + 3) as f64;
        k += 1;
    }
    terms
};

/// The arithmetic of one instruction set. It is a constant inside [`super::run`].
#[derive(Clone, Copy)]
pub struct Math {
    vector: bool,
}

impl Math {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64", test))]
    pub(super) const VECTOR: Math = Math { vector: true };
    /// For code outside [`super::run`].
    pub const SCALAR: Math = Math { vector: false };

    /// a·b + c, in one instruction where there is one.
    #[inline(always)]
    pub fn fma(self, a: f64, b: f64, c: f64) -> f64 {
        if self.vector { a.mul_add(b, c) } else { a * b + c }
    }

    /// Horner's rule on the even and the odd terms apart, which halves the chain of dependencies.
    #[inline(always)]
    pub fn polynomial<const N: usize>(self, x: f64, terms: &[f64; N]) -> f64 {
        let (mut even, mut odd) = (terms[N - 2], terms[N - 1]);
        for k in (0..N / 2 - 1).rev() {
            even = self.fma(even, x * x, terms[2 * k]);
            odd = self.fma(odd, x * x, terms[2 * k + 1]);
        }
        self.fma(odd, x, even)
    }

    /// exp(x) and exp(x) − 1, for |x| ≤ 708.
    #[inline(always)]
    fn exp_and_less_one(self, x: f64) -> (f64, f64) {
        if !self.vector {
            return (x.exp(), x.exp_m1());
        }
        // x = k ln 2 + r, with |r| ≤ ln 2 / 2.
        let rounded = self.fma(x, LOG2_E, ROUNDER);
        let k = rounded - ROUNDER;
        let r = self.fma(k, -LN_2_REST, self.fma(k, -LN_2, x));
        let less_one = self.fma(r * r, self.polynomial(r, &EXP_SERIES), r);
        let power = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
        (self.fma(power, less_one, power), self.fma(power, less_one, power - 1.0))
    }

    /// exp(x), with x cut to ±708.
    #[inline(always)]
    pub fn exp(self, x: f64) -> f64 {
        self.exp_and_less_one(x.clamp(-708.0, 708.0)).0
    }

    /// exp(−r) and 1 − exp(−r) for r ≥ 0, each to full relative precision.
    #[inline(always)]
    pub fn decay(self, r: f64) -> (f64, f64) {
        let far = r > NEGLIGIBLE;
        let (left, less_one) = self.exp_and_less_one(-if far { NEGLIGIBLE } else { r });
        (if far { 0.0 } else { left }, 0.0 - less_one)
    }

    /// ln(x) for finite x. Below the smallest normal number, zero included, it stays near −708.
    #[inline(always)]
    pub fn ln(self, x: f64) -> f64 {
        let x = if x < f64::MIN_POSITIVE { f64::MIN_POSITIVE } else { x };
        if !self.vector {
            return x.ln();
        }
        // x = 2^k m, with m between √½ and √2, and ln m = 2 artanh((m − 1) / (m + 1)).
        let shifted = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
        let k = f64::from_bits(ROUNDER.to_bits() + (shifted >> 52)) - (ROUNDER + 1023.0);
        let f = f64::from_bits((shifted & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits()) - 1.0;
        let s = f / (2.0 + f);
        let ln_m = self.fma(s, self.fma(s * s, self.polynomial(s * s, &LN_SERIES), -f), f);
        self.fma(k, LN_2, self.fma(k, LN_2_REST, ln_m))
    }

    /// x^exponent and ln(x), for x ≥ 0 and a positive exponent. Their product is 0 at x = 0.
    #[inline(always)]
    pub fn power(self, x: f64, exponent: f64) -> (f64, f64) {
        let ln = self.ln(x);
        let power = self.exp(exponent * ln);
        (if x > 0.0 { power } else { 0.0 }, ln)
    }

    /// ln(1 + x) for x ≥ 0, precise for small x too.
    #[inline(always)]
    pub fn ln_1p(self, x: f64) -> f64 {
        let sum = 1.0 + x;
        self.ln(sum) + (x - (sum - 1.0)) / sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn worst_ulps(
        points: impl Iterator<Item = f64>,
        function: impl Fn(Math, f64) -> f64,
    ) -> Option<u64> {
        let bits = |math, x| function(math, x).to_bits();
        points.map(|x| bits(Math::VECTOR, x).abs_diff(bits(Math::SCALAR, x))).max()
    }

    fn spread(low: f64, high: f64) -> impl Iterator<Item = f64> {
        (0..100_003).map(move |k| low + (high - low) * f64::from(k) / 100_002.0)
    }

    #[test]
    fn exp_is_within_one_ulp() {
        assert!(worst_ulps(spread(-708.0, 708.0), Math::exp) <= Some(1));
    }

    #[test]
    fn one_less_exp_is_within_two_ulps_however_small() {
        let points = spread(-200.0, 6.0).chain(spread(-2.0, 2.0)).map(f64::exp);
        assert!(worst_ulps(points, |math, r| math.decay(r).1) <= Some(2));
    }

    #[test]
    fn ln_is_within_one_ulp() {
        let points = spread(-700.0, 700.0).map(f64::exp).chain(spread(0.5, 2.0));
        assert!(worst_ulps(points, Math::ln) <= Some(1));
    }

    #[test]
    fn the_ends_are_exact() {
        assert_eq!(Math::VECTOR.decay(0.0), (1.0, 0.0));
        assert_eq!(Math::VECTOR.decay(f64::INFINITY), (0.0, 1.0));
        assert_eq!(Math::VECTOR.power(0.0, 0.01).0, 0.0);
    }
}
