//! A user's correlation function, from a table of 1 − ρ: polynomials in pieces of r, whose
//! coefficients are Chebyshev series in the shape parameters.
//!
//! The formula's `sizes` are the length of each shape's series, and then for each doubling of r the
//! bits that name its pieces. Its `numbers` are each shape's lowest and highest value and whether
//! the series is in its logarithm, and then the coefficients, by piece, series and power.

use std::sync::{Arc, OnceLock};

use super::isotropic::radial_slopes;
use super::node::{Form, Node, Output, rows};
use super::pieces::{Piece, SMALLEST, TERMS, place_in_piece, polynomials};
use super::{Formula, Lags};
use crate::vector;

/// A piece holds `N` functions: 1 − ρ, −r dρ/dr, and the derivative of 1 − ρ by each shape.
struct Tabulated<const N: usize> {
    sill: f64,
    range: f64,
    numbers: Arc<[f64]>,
    /// The weight of each term of the series: in the value, and in each shape's derivative.
    weights: Vec<Vec<f64>>,
    /// For each doubling of r, its first piece and its bits.
    doublings: Vec<(usize, u32)>,
    /// Summed over the series when first needed.
    pieces: Vec<OnceLock<Box<Piece<N>>>>,
}

pub fn node(formula: &Formula, own: &[f64]) -> Option<Box<dyn Node>> {
    match own.len() {
        2..=4 => Some(Box::new(Tabulated::<4>::new(formula, own)?)),
        5..=8 => Some(Box::new(Tabulated::<8>::new(formula, own)?)),
        _ => None,
    }
}

impl<const N: usize> Tabulated<N> {
    fn new(formula: &Formula, own: &[f64]) -> Option<Self> {
        let (&[sill, range], shapes) = own.split_first_chunk()?;
        let (lengths, bits) = formula.sizes.split_at_checked(shapes.len())?;
        let (domains, coefficients) = formula.numbers.split_at_checked(3 * shapes.len())?;
        let mut weights = vec![vec![1.0]; 1 + shapes.len()];
        for (k, domain) in domains.as_chunks().0.iter().enumerate() {
            let series = chebyshev(shapes[k], *domain, lengths[k]);
            for (layer, weights) in weights.iter_mut().enumerate() {
                let factors = || series.iter().map(|term| term[usize::from(layer == k + 1)]);
                *weights = weights.iter().flat_map(|w| factors().map(move |x| w * x)).collect();
            }
        }
        let (mut doublings, mut count) = (Vec::new(), 0);
        for &bits in bits {
            doublings.push((count, bits as u32));
            count += 1 << bits.min(16);
        }
        let (numbers, pieces) = (formula.numbers.clone(), vec![OnceLock::new(); count]);
        (count > 0 && coefficients.len() == count * weights[0].len() * TERMS).then_some(Tabulated {
            sill,
            range,
            numbers,
            weights,
            doublings,
            pieces,
        })
    }

    /// `middle` is the centre of the piece over its half-width.
    #[cold]
    fn piece(&self, index: usize, middle: f64) -> Box<Piece<N>> {
        let (size, shapes) = (self.weights[0].len() * TERMS, self.weights.len() - 1);
        let series = self.numbers[3 * shapes + index * size..][..size].as_chunks::<TERMS>().0;
        let mut piece = [[0.0; N]; TERMS];
        for (layer, weights) in self.weights.iter().enumerate() {
            let mut sums = [0.0; TERMS];
            for (weight, terms) in weights.iter().zip(series) {
                (0..TERMS).for_each(|power| sums[power] += weight * terms[power]);
            }
            let field = if layer == 0 { 0 } else { layer + 1 };
            (0..TERMS).for_each(|power| piece[power][field] = sums[power]);
        }
        for power in 1..TERMS {
            let slope = power as f64 * piece[power][0];
            piece[power - 1][1] += middle * slope;
            piece[power][1] += slope;
        }
        Box::new(piece)
    }

    /// Beyond either end of the table, the function stays as it is there.
    #[inline(always)]
    fn at(&self, math: vector::Math, r: f64) -> [f64; N] {
        if r == 0.0 {
            return [0.0; N];
        }
        let last = ((self.doublings.len() as u64) << 52) - 1;
        let above = r.to_bits().saturating_sub(SMALLEST.to_bits()).min(last);
        let (first, bits) = self.doublings[(above >> 52) as usize];
        let within = ((above & ((1 << 52) - 1)) >> (52 - bits)) as usize;
        let middle = || (2 * ((1 << bits) + within) + 1) as f64;
        let piece =
            self.pieces[first + within].get_or_init(|| self.piece(first + within, middle()));
        polynomials(math, piece, place_in_piece(f64::from_bits(above), bits))
    }
}

/// The first `length` polynomials at a shape's value, each with its derivative by that value.
fn chebyshev(value: f64, [low, high, in_logs]: [f64; 3], length: usize) -> Vec<[f64; 2]> {
    let (share, rate) = match in_logs != 0.0 {
        true => ((value / low).ln() / (high / low).ln(), 1.0 / (value * (high / low).ln())),
        false => ((value - low) / (high - low), 1.0 / (high - low)),
    };
    let (x, rate) = (2.0 * share - 1.0, 2.0 * rate);
    let mut series = vec![[1.0, 0.0], [x, rate]];
    for k in 2..length {
        let ([a, da], [b, db]) = (series[k - 2], series[k - 1]);
        series.push([2.0 * x * b - a, 2.0 * (rate * b + x * db) - da]);
    }
    series.truncate(length);
    series
}

impl<const N: usize> Node for Tabulated<N> {
    fn parameters(&self) -> usize {
        1 + self.weights.len()
    }

    fn variance(&self, gradient: &mut [f64]) -> f64 {
        gradient[0] = 1.0;
        self.sill
    }

    fn evaluate(&self, form: Form, lags: &Lags, out: Output) {
        let Output { value, gradient, slopes } = out;
        vector::run(
            #[inline(always)]
            |math| {
                let (n, sill, inverse) = (lags.len(), self.sill, 1.0 / self.range);
                let (value, signed) = (&mut value[..n], form.sign() * sill);
                if gradient.is_empty() {
                    for i in 0..n {
                        let rest = self.at(math, lags.distance[i] * inverse)[0];
                        value[i] = sill * form.pick(1.0 - rest, rest);
                    }
                    return;
                }
                let (common, by_shapes) = gradient.split_at_mut(2);
                let [by_sill, by_range] = rows(common, n);
                for i in 0..n {
                    let at = self.at(math, lags.distance[i] * inverse);
                    let unit = form.pick(1.0 - at[0], at[0]);
                    (value[i], by_sill[i], by_range[i]) =
                        (sill * unit, unit, signed * inverse * at[1]);
                    for (row, by_shape) in by_shapes.iter_mut().zip(&at[2..]) {
                        row[i] = -signed * by_shape;
                    }
                }
            },
        );
        if !slopes.is_empty() {
            radial_slopes(lags, -self.range, &gradient[1], slopes);
        }
    }
}
