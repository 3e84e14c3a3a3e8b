//! The normal distribution function without branches or calls, precise in both tails.

use crate::vector::Math;

/// ln √(2π).
pub const LN_ROOT_TAU: f64 = 0.918_938_533_204_672_7;
/// φ(0).
const PEAK: f64 = 0.398_942_280_401_432_7;
const CENTRE: f64 = 5.0;
/// (x + 5) Φ(−x) exp(x²/2) for x ≥ 0, in powers of (x − 5) / (x + 5). It is the interpolant at 20
/// Chebyshev points, and its relative error is under 3e-14.
const TAIL: [f64; 20] = [
    0.7691930497500528,
    -0.6653825028900557,
    0.49530561597206346,
    -0.3135331566712045,
    0.16502036610121376,
    -0.06911863871165559,
    0.020795067691161507,
    -0.0029933766873966763,
    -0.0007978752486096139,
    0.0005448984446388749,
    -5.9353567155540074e-05,
    -4.97601835149908e-05,
    1.662974823375407e-05,
    3.974052197008859e-06,
    -2.694535760383588e-06,
    -3.253568138461558e-07,
    3.665598342195156e-07,
    3.0765659175813195e-08,
    -3.227032721042633e-08,
    -2.561137080192566e-09,
];

/// Φ(x) as a factor and the logarithm of another, so that it never underflows, and exp(−x²/2).
#[inline(always)]
fn factors(math: Math, x: f64) -> (f64, f64, f64) {
    let inverse = 1.0 / (x.abs() + CENTRE);
    let scaled = inverse * math.polynomial((x.abs() - CENTRE) * inverse, &TAIL);
    let bell = math.decay(0.5 * x * x).0;
    if x < 0.0 { (scaled, -0.5 * x * x, bell) } else { (1.0 - scaled * bell, 0.0, bell) }
}

/// Φ(x) and φ(x). Below −24 they are zero.
#[inline(always)]
pub fn cdf(math: Math, x: f64) -> (f64, f64) {
    let (factor, _, bell) = factors(math, x);
    (if x < 0.0 { factor * bell } else { factor }, bell * PEAK)
}

/// ln Φ(x), and its derivative φ(x) / Φ(x).
#[inline(always)]
pub fn ln_cdf(math: Math, x: f64) -> (f64, f64) {
    let (factor, ln_other, bell) = factors(math, x);
    (math.ln(factor) + ln_other, if x < 0.0 { 1.0 } else { bell } * PEAK / factor)
}
