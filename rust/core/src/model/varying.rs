//! A sill and a range that change from site to site (Paciorek and Schervish, 2006).
//!
//! At each site they are the inner model's times eᵃ and eˡ, where a and l are linear in the site's
//! marks. With α = (a − a′) / 2 and δ = l − l′, two sites have the covariance S · P · C(h / L):
//!
//! S = exp((a + a′) / 2), P = cosh(δ)^(−d/2), L² = exp(l + l′) · cosh δ.
//!
//! Their semivariance is half the variance of their difference, S · (V cosh α − P · C(h / L)).

use super::node::{Form, Node, Output, Part, split};
use super::{Formula, Lags};
use crate::vector::{self, BLOCK, Math, Row};

/// The logarithm of a factor: each coefficient, after the number of its mark.
type Surface = Vec<(usize, f64)>;

pub struct Varying {
    model: Part,
    dimension: f64,
    sill: Surface,
    range: Surface,
}

/// What the two sites of each lag make of the inner model.
struct Factors {
    /// S, cosh α − 1 and sinh α.
    sill: [Row; 3],
    /// 1 / L, 1 − P and tanh δ.
    range: [Row; 3],
}

impl Varying {
    /// The formula's `sizes` are the dimension, the number of the sill's coefficients, and the mark
    /// of each coefficient.
    pub fn new(model: Box<dyn Node>, formula: &Formula, own: &[f64]) -> Option<Self> {
        let (&[dimension, of_sill], marks) = formula.sizes.split_first_chunk()?;
        let mut sill: Surface = marks.iter().copied().zip(own.iter().copied()).collect();
        let range = sill.split_off(of_sill.min(sill.len()));
        let (model, dimension) = (Part::new(model), dimension as f64);
        (marks.len() == own.len()).then_some(Varying { model, dimension, sill, range })
    }

    #[inline(always)]
    fn factors(&self, math: Math, lags: &Lags) -> Factors {
        let n = lags.len().min(BLOCK);
        let mut found = Factors { sill: [Row::ZERO; 3], range: [Row::ZERO; 3] };
        let [first, second] = heights(math, &self.sill, lags);
        for i in 0..n {
            let (excess, sinh) = hyperbolic(math, 0.5 * (first[i] - second[i]));
            found.sill[0][i] = math.exp(0.5 * (first[i] + second[i]));
            (found.sill[1][i], found.sill[2][i]) = (excess, sinh);
        }
        if self.range.is_empty() {
            found.range[0].fill(1.0);
            return found;
        }
        let [first, second] = heights(math, &self.range, lags);
        for i in 0..n {
            let (excess, sinh) = hyperbolic(math, first[i] - second[i]);
            let ln_cosh = math.ln_1p(excess);
            found.range[0][i] = math.exp(-0.5 * (first[i] + second[i] + ln_cosh));
            found.range[1][i] = math.decay(0.5 * self.dimension * ln_cosh).1;
            found.range[2][i] = sinh / (1.0 + excess);
        }
        found
    }

    /// Turns the inner model's values and derivatives into its own. `radial` is h · ∂/∂h of them.
    #[inline(always)]
    fn scale(&self, form: Form, lags: &Lags, factors: &Factors, radial: &Row, out: Output) {
        let (n, variance) = (lags.len().min(BLOCK), self.model.variance);
        let Factors { sill: [size, excess, sinh], range: [_, lost, tanh] } = factors;
        let (value, (gradient, own)) =
            (&mut out.value[..n], split(out.gradient, self.model.node.parameters()));
        let (mut by_sill, mut by_range) = ([Row::ZERO; 2], [Row::ZERO; 2]);
        for i in 0..n {
            let (kept, inner) = (size[i] * (1.0 - lost[i]), value[i]);
            value[i] = kept * inner + form.pick(0.0, variance) * size[i] * (excess[i] + lost[i]);
            let uneven = form.pick(0.0, variance) * size[i] * sinh[i];
            (by_sill[0][i], by_sill[1][i]) = (0.5 * (value[i] + uneven), 0.5 * (value[i] - uneven));
            let signed = inner - form.pick(0.0, variance);
            let uneven = tanh[i] * (self.dimension * signed + radial[i]);
            by_range[0][i] = -0.5 * kept * (radial[i] + uneven);
            by_range[1][i] = -0.5 * kept * (radial[i] - uneven);
        }
        for (row, &by_variance) in gradient.iter_mut().zip(&self.model.variance_gradient) {
            let direct = form.pick(0.0, by_variance);
            for i in 0..n {
                row[i] = size[i] * ((1.0 - lost[i]) * row[i] + direct * (excess[i] + lost[i]));
            }
        }
        let (of_sill, of_range) = split(own, self.sill.len());
        for (rows, surface, by) in
            [(of_sill, &self.sill, by_sill), (of_range, &self.range, by_range)]
        {
            for (row, &(mark, _)) in rows.iter_mut().zip(surface) {
                let (first, second) = (&lags.ends[0][mark], &lags.ends[1][mark]);
                for i in 0..n {
                    row[i] = by[0][i] * first[i] + by[1][i] * second[i];
                }
            }
        }
    }
}

/// A surface at the first and at the second site of each lag.
#[inline(always)]
fn heights(math: Math, surface: &Surface, lags: &Lags) -> [Row; 2] {
    let mut heights = [Row::ZERO; 2];
    for (height, marks) in heights.iter_mut().zip(lags.ends) {
        for &(mark, coefficient) in surface {
            math.add_scaled(&mut height[..lags.len()], coefficient, &marks[mark][..]);
        }
    }
    heights
}

/// cosh x − 1 and sinh x, precise where they are small.
#[inline(always)]
fn hyperbolic(math: Math, x: f64) -> (f64, f64) {
    let (left, gone) = math.decay(x.abs().min(200.0));
    let half = 0.5 * gone / left;
    (half * gone, (half * (1.0 + left)).copysign(x))
}

impl Node for Varying {
    fn parameters(&self) -> usize {
        self.model.node.parameters() + self.sill.len() + self.range.len()
    }

    /// That of a typical site, where every mark is zero.
    fn variance(&self, gradient: &mut [f64]) -> f64 {
        self.model.node.variance(&mut gradient[..self.model.node.parameters()])
    }

    /// It stands at the top of a model, so nothing asks for its slopes.
    fn evaluate(&self, form: Form, lags: &Lags, out: Output) {
        vector::run(
            #[inline(always)]
            |math| {
                let (n, factors) = (lags.len(), self.factors(math, lags));
                let (d, mut shrunk) = (lags.dimension(), [Row::ZERO; 4]);
                for (out, column) in shrunk.iter_mut().zip([lags.distance].iter().chain(&lags.axes))
                {
                    for ((out, h), by) in out.iter_mut().zip(*column).zip(&*factors.range[0]) {
                        *out = h * by;
                    }
                }
                // A model of distance alone gives its slope along one axis, which is the distance.
                let along = if d == 0 { &shrunk[..1] } else { &shrunk[1..=d] };
                let axes = std::array::from_fn(|k| along.get(k).map_or(&[][..], |row| &row[..n]));
                let inner = Lags { distance: &shrunk[0][..n], axes, ..*lags };

                let wanted = out.wants_gradient() && !self.range.is_empty();
                let mut slopes = vec![Row::ZERO; if wanted { along.len() } else { 0 }];
                let gradient = split(out.gradient, self.model.node.parameters()).0;
                let value = &mut *out.value;
                self.model.node.evaluate(
                    form,
                    &inner,
                    Output { value, gradient, slopes: &mut slopes },
                );
                let mut radial = Row::ZERO;
                for (slope, axis) in slopes.iter().zip(along) {
                    for i in 0..n.min(BLOCK) {
                        radial[i] = math.fma(slope[i], axis[i], radial[i]);
                    }
                }
                self.scale(form, lags, &factors, &radial, out);
            },
        );
    }
}
