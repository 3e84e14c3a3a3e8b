//! The factor U of the field's precision, and its derivatives.
//!
//! In the notation of [`crate::vecchia`], a line of U is b, with the derivative −L⁻ᵀ (a − α e / 2),
//! where e is the last unit vector.

use super::Pattern;
use crate::linalg::lanes::{self, SMALLEST_PIVOT};
use crate::model::Evaluator;
use crate::neighbourhood::{Conditionals, Conditioning};
use crate::vector::{self, LANES, Lanes};
use crate::{Result, parallel};

/// Each task takes this many lines.
const TASK: usize = 512;

pub struct Prior {
    pub(super) factor: Vec<f64>,
    /// By each free parameter. One that moves only the nugget has none.
    pub(super) derivatives: Vec<Option<Vec<f64>>>,
}

impl Prior {
    /// For the model with the first of `white` taken off its nugget, and the others off that
    /// nugget's derivatives. Each has an entry for every site, or one for all.
    ///
    /// There is none if a neighbourhood is singular.
    pub fn new(pattern: &Pattern, at: &Evaluator, white: &[&[f64]]) -> Result<Option<Self>> {
        let (n, width) = (pattern.lines(), pattern.width);
        let (slopes, sequence) = (&white[1..], &pattern.sequence);
        let white = |layer: usize, position: usize| match white[layer] {
            &[all] => all,
            each => each[sequence.order[position] as usize],
        };
        let moving: Vec<usize> = (0..slopes.len()).filter(|&k| !at.is_noise(k)).collect();
        let mut layers = vec![vec![0.0; n * width]; 1 + moving.len()];
        let mut parts: Vec<_> = layers.iter_mut().map(|all| all.chunks_mut(TASK * width)).collect();
        let tasks = pattern.positions.chunks(TASK).map(|stretch| {
            (stretch, parts.iter_mut().filter_map(Iterator::next).collect::<Vec<_>>())
        });
        let errors: &Vec<f64> = &(0..n).map(|position| -white(0, position)).collect();
        let of = Conditioning { at, sequence, errors, contrasts: false, floor: SMALLEST_PIVOT };
        let regular = parallel::each(tasks, |(stretch, mut layers)| {
            let (mut batch, mut solved) = (Conditionals::new(of, !moving.is_empty()), Vec::new());
            for (turn, positions) in stretch.chunks(LANES).enumerate() {
                batch.solve(positions, sequence.count);
                if batch.is_singular() {
                    return Ok(false);
                }
                solved.resize(layers.len() * batch.size, Lanes::ZERO);
                differentiate(&batch, &moving, white, &mut solved);
                for (layer, slots) in layers.iter_mut().zip(solved.chunks(batch.size)) {
                    let lines = layer[turn * LANES * width..].chunks_mut(width);
                    for (lane, line) in lines.take(LANES).enumerate() {
                        let Some((own, others)) = slots.split_last() else { continue };
                        line.iter_mut().zip(others).for_each(|(entry, x)| *entry = x.0[lane]);
                        line[width - 1] = own.0[lane];
                    }
                }
            }
            Ok(true)
        })?;
        let mut layers = layers.into_iter();
        let factor = layers.next().unwrap_or_default();
        let derivatives =
            (0..slopes.len()).map(|k| if moving.contains(&k) { layers.next() } else { None });
        Ok((!regular.contains(&false))
            .then(|| Prior { factor, derivatives: derivatives.collect() }))
    }

    /// For each column x, then each free parameter, ∂K x = −U⁻¹ (∂U U⁻¹ + U⁻ᵀ ∂Uᵀ) U⁻ᵀ x.
    pub fn moved(&self, pattern: &Pattern, columns: &[f64]) -> Result<Vec<f64>> {
        pattern.by_lanes(columns, self.derivatives.len(), |mut half| {
            pattern.apply_transposed(&self.factor, &mut half, true);
            let mut whole = half.clone();
            pattern.apply(&self.factor, &mut whole, true);
            parallel::each(&self.derivatives, |derivative| {
                let Some(derivative) = derivative else { return Ok(vec![Lanes::ZERO; half.len()]) };
                let (mut left, mut right) = (whole.clone(), half.clone());
                pattern.apply(derivative, &mut left, false);
                pattern.apply_transposed(derivative, &mut right, false);
                pattern.apply_transposed(&self.factor, &mut right, true);
                left.iter_mut().zip(right).for_each(|(a, b)| *a = Lanes::ZERO - *a - b);
                pattern.apply(&self.factor, &mut left, true);
                Ok(left)
            })
        })
    }
}

/// Writes b, and then its derivative by each parameter that is `moving`.
fn differentiate(
    batch: &Conditionals,
    moving: &[usize],
    white: impl Fn(usize, usize) -> f64,
    out: &mut [Lanes],
) {
    let (size, mut slopes) = (batch.size, vec![Lanes::ZERO; batch.size]);
    let (b, derivatives) = out.split_at_mut(size);
    vector::run(
        #[inline(always)]
        move |math| {
            let precision = batch.precision();
            vector::update(b, |slot, lane, _| batch.weights[slot].0[lane] * precision.0[lane]);
            for (a, &k) in derivatives.chunks_exact_mut(size).zip(moving) {
                batch.derivative_times(math, k, b, a);
                batch.values(|position| white(k + 1, position), &mut slopes);
                vector::update(a, |slot, lane, entry| {
                    slopes[slot].0[lane] * b[slot].0[lane] - entry
                });
            }
            lanes::forward(math, &batch.factor, derivatives, size);
            for a in derivatives.chunks_exact_mut(size) {
                a[size - 1] = a[size - 1] * Lanes([0.5; LANES]);
                lanes::backward(math, &batch.factor, size, a);
            }
        },
    );
}
