//! The mean of an isotropic model over a Gaussian cloud of lags: E C(h + σZ, u), σ = spread · |u|.
//!
//! The length of h + σZ has a noncentral χ distribution, so one rule along that length serves any
//! model. The derivatives by |h| and σ are those of the weights, and need none of the model's own.

use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

use super::Lags;
use super::isotropic::radial_slopes;
use super::node::{Form, Node, Output};
use crate::vector::{self, BLOCK, Math, Row};

const NODES: usize = 64;
/// The rule reaches this many σ to each side.
const REACH: f64 = 7.0;

/// Gauss and Legendre's nodes and weights on [0, 1], squared to crowd where the model has its peak.
static RULE: LazyLock<[[f64; NODES]; 2]> = LazyLock::new(|| {
    let n = NODES as f64;
    let rule: [_; NODES] = std::array::from_fn(|k| {
        let (mut x, mut slope) = ((PI * (k as f64 + 0.75) / (n + 0.5)).cos(), 0.0);
        for _ in 0..6 {
            let (last, value) = (1..NODES)
                .map(|j| j as f64)
                .fold((1.0, x), |(a, b), j| (b, ((2.0 * j + 1.0) * x * b - j * a) / (j + 1.0)));
            slope = n * (last - x * value) / (1.0 - x * x);
            x -= value / slope;
        }
        let t = (1.0 + x) / 2.0;
        (t * t, t / ((1.0 - x * x) * slope * slope))
    });
    [rule.map(|node| node.0), rule.map(|node| node.1)]
});

/// The rule for one lag: the lengths, their weights, and σ times the weights' logarithmic
/// derivatives by |h| and by σ, each up to a constant.
type Cloud = [[f64; NODES]; 4];

/// `by_spread` is one row, or none if no gradient is wanted.
pub fn average(
    model: &dyn Node,
    spread: f64,
    form: Form,
    lags: &Lags,
    out: Output,
    by_spread: &mut [Row],
) {
    let (mut distance, mut time, mut values) = (Row::ZERO, Row::ZERO, Row::ZERO);
    let (mut gradient, mut radial) = (out.gradient.to_vec(), Row::ZERO);
    let mut clouds = [[[0.0; NODES]; 4]; BLOCK / NODES];
    for first in (0..lags.len()).step_by(clouds.len()) {
        let some = first..lags.len().min(first + clouds.len());
        let (n, sigma) = (some.len() * NODES, |i: usize| spread * lags.time[i].abs());
        for (k, i) in some.clone().enumerate() {
            clouds[k] = cloud(lags.dimension(), lags.distance[i], sigma(i));
            distance[k * NODES..][..NODES].copy_from_slice(&clouds[k][0]);
            time[k * NODES..][..NODES].fill(lags.time[i]);
        }
        let inner = Lags { distance: &distance[..n], time: &time[..n], ..Lags::default() };
        let (value, slopes) = (&mut values[..n], &mut []);
        model.evaluate(form, &inner, Output { value, gradient: &mut gradient, slopes });
        for (k, i) in some.enumerate() {
            let [_, weights, by_length, by_sigma] = &clouds[k];
            let mean = |row: &Row| crate::linalg::dot(weights, &row[k * NODES..][..NODES]);
            out.value[i] = mean(&values);
            out.gradient.iter_mut().zip(&gradient).for_each(|(out, row)| out[i] = mean(row));
            if let [by_spread] = by_spread {
                let moved = |scores: &[f64; NODES]| -> f64 {
                    let change = |j: usize| values[k * NODES + j] - out.value[i];
                    (0..NODES).map(|j| weights[j] * scores[j] * change(j)).sum()
                };
                by_spread[i] = moved(by_sigma) / spread;
                radial[i] = moved(by_length) * lags.distance[i] / sigma(i).max(f64::MIN_POSITIVE);
            }
        }
    }
    // At u = 0 the slopes come out as zero. Only velocities use them, and those multiply them by u.
    radial_slopes(lags, 1.0, &radial, out.slopes);
}

fn cloud(dimension: usize, length: f64, sigma: f64) -> Cloud {
    let mut cloud = [[length; NODES], [0.0; NODES], [0.0; NODES], [0.0; NODES]];
    let [lengths, weights, by_length, by_sigma] = &mut cloud;
    if sigma <= 1e-12 * length {
        weights[0] = 1.0;
        return cloud;
    }
    let (centre, [nodes, sizes]) = (length / sigma, &*RULE);
    let lowest = -centre.min(REACH);
    vector::run(
        #[inline(always)]
        |math| {
            for j in 0..NODES {
                let z = lowest + (REACH - lowest) * nodes[j];
                let (radius, x) = (centre + z, (centre + z) * centre);
                let (around, lag) = match dimension {
                    1 => on_line(math, x),
                    2 => on_circle(math, x),
                    _ => on_sphere(math, x),
                };
                let shell = [1.0, radius, radius * radius][dimension - 1];
                lengths[j] = sigma * radius;
                weights[j] = sizes[j] * shell * math.decay(0.5 * z * z).0 * around;
                (by_length[j], by_sigma[j]) = (z - radius * lag, z * z + 2.0 * x * lag);
            }
        },
    );
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    cloud
}

// With A(x) the mean of exp(x cos θ) over all directions, each gives A e⁻ˣ and 1 − A′/A.

#[inline(always)]
fn on_line(math: Math, x: f64) -> (f64, f64) {
    let far = math.decay(2.0 * x).0;
    (1.0 + far, 2.0 * far / (1.0 + far))
}

/// A is Bessel's I₀: by its power series up to 20, and then by its asymptotic one.
#[inline(always)]
fn on_circle(math: Math, x: f64) -> (f64, f64) {
    if x < 20.0 {
        let (mut i0, mut i1) = (1.0, 1.0);
        for k in (1..=36).rev().map(f64::from) {
            i0 = math.fma(i0, x * x * (0.25 / (k * k)), 1.0);
            i1 = math.fma(i1, x * x * (0.25 / (k * (k + 1.0))), 1.0);
        }
        return (i0 * math.decay(x).0, 1.0 - 0.5 * x * i1 / i0);
    }
    let (mut terms, mut total, mut gap, inverse) = ([1.0; 2], 1.0, 0.0, 0.125 / x);
    for k in (1..=16).map(f64::from) {
        let odd = (2.0 * k - 1.0) * (2.0 * k - 1.0);
        terms = [terms[0] * (odd / k) * inverse, terms[1] * ((odd - 4.0) / k) * inverse];
        (total, gap) = (total + terms[0], gap + terms[0] - terms[1]);
    }
    (total / (TAU * x).sqrt(), gap / total)
}

#[inline(always)]
fn on_sphere(math: Math, x: f64) -> (f64, f64) {
    let (far, rest) = math.decay(2.0 * x);
    if x < 1e-5 { (2.0 * (1.0 - x), 1.0 - x / 3.0) } else { (rest / x, 1.0 / x - 2.0 * far / rest) }
}
