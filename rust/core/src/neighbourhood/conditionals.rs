//! The distribution of each row given its earlier neighbours, for eight rows at a time.

use std::ops::Range;

use super::Sequence;
use crate::linalg::lanes;
use crate::model::{Evaluator, Form, LagBlock, Workspace};
use crate::vector::{self, LANES, Lanes};

/// A slot with no row in it. It acts as an independent variable whose value is zero.
const EMPTY: usize = usize::MAX;

/// Which conditional distributions are meant.
#[derive(Clone, Copy)]
pub struct Conditioning<'a> {
    pub at: &'a Evaluator<'a>,
    pub sequence: &'a Sequence,
    /// What is added to the variance at each position, or nothing.
    pub errors: &'a [f64],
    /// Whether to work with differences from the nearest neighbour, as a model with no sill must.
    pub contrasts: bool,
    /// The share of its variance below which what is left of a row counts as none.
    pub floor: f64,
}

/// Room for one batch after another. A neighbourhood has `size` slots, with its own row last.
pub struct Conditionals<'a> {
    of: Conditioning<'a>,
    workspace: Workspace,
    derivatives: usize,
    pub size: usize,
    /// The position in each slot.
    members: Vec<[usize; LANES]>,
    points: Vec<[Lanes; 4]>,
    /// The slots (i, j < i), by rows.
    pairs: Vec<(usize, usize)>,
    lags: LagBlock,
    /// The factor of the covariance matrix, then the matrix's derivatives.
    layers: Vec<Lanes>,
    /// The weights (−w, 1) that give the error of the prediction from the neighbours.
    pub weights: Vec<Lanes>,
}

impl<'a> Conditionals<'a> {
    pub fn new(of: Conditioning<'a>, with_gradient: bool) -> Self {
        let (model, slots) = (of.at.model, of.sequence.count + 1);
        Conditionals {
            of,
            workspace: if with_gradient {
                Workspace::with_gradient(model)
            } else {
                Workspace::new()
            },
            derivatives: if with_gradient { model.free.len() } else { 0 },
            size: 0,
            members: Vec::new(),
            points: Vec::new(),
            pairs: (0..slots).flat_map(|i| (0..i).map(move |j| (i, j))).collect(),
            lags: LagBlock::default(),
            layers: Vec::new(),
            weights: Vec::new(),
        }
    }

    /// Builds and factors the matrices of at most [`LANES`] positions.
    pub fn solve(&mut self, positions: Range<usize>) {
        self.gather(positions);
        self.evaluate();
        self.complete();
        let (size, floor) = (self.size, self.of.floor);
        vector::run(
            #[inline(always)]
            |math| {
                lanes::cholesky(math, &mut self.layers, size, size, floor);
                lanes::last_error(math, &self.layers, &mut self.weights);
            },
        );
    }

    /// The factor for layer 0, and the derivative by free parameter k for layer k + 1.
    #[inline(always)]
    pub fn layer(&self, layer: usize) -> &[Lanes] {
        &self.layers[layer * self.size * self.size..][..self.size * self.size]
    }

    /// One over the conditional standard deviation, or zero if the neighbours settle the row.
    #[inline(always)]
    pub fn precision(&self) -> Lanes {
        self.layers[self.size * self.size - 1]
    }

    /// Whether any row of any neighbourhood is a combination of the others.
    pub fn is_singular(&self) -> bool {
        self.layer(0).iter().step_by(self.size + 1).any(|inverse| inverse.0.contains(&0.0))
    }

    /// A variable in each slot, from its value at each position.
    #[inline(always)]
    pub fn values(&self, value: impl Fn(usize) -> f64, out: &mut [Lanes]) {
        let read = |position: usize| if position == EMPTY { 0.0 } else { value(position) };
        let base = Lanes::of(|k| if self.of.contrasts { read(self.members[0][k]) } else { 0.0 });
        for (out, members) in out.iter_mut().zip(&self.members) {
            *out = Lanes::of(
                |k| if members[k] == EMPTY { 0.0 } else { value(members[k]) - base.0[k] },
            );
        }
    }

    fn gather(&mut self, positions: Range<usize>) {
        let sequence = self.of.sequence;
        let size = sequence.count.min(positions.end - 1) + 1;
        self.size = size;
        self.members.clear();
        self.members.resize(size, [EMPTY; LANES]);
        self.points.resize(size, [Lanes::ZERO; 4]);
        self.weights.resize(size, Lanes::ZERO);
        self.layers.resize((1 + self.derivatives) * size * size, Lanes::ZERO);
        // The first row has no contrast.
        for (lane, own) in positions.enumerate().filter(|&(_, own)| own > 0 || !self.of.contrasts) {
            let mut place = |slot: usize, position: usize| {
                self.members[slot][lane] = position;
                let (axes, point) = (&mut self.points[slot], sequence.points[position]);
                for axis in 0..4 {
                    axes[axis].0[lane] = point[axis];
                }
            };
            for (slot, &near) in sequence.neighbours(own).iter().enumerate() {
                place(slot, near as usize);
            }
            place(size - 1, own);
        }
    }

    /// Fills in every layer below its diagonal.
    fn evaluate(&mut self) {
        let (size, at) = (self.size, self.of.at);
        for pairs in self.pairs[..size * (size - 1) / 2].chunks(LagBlock::VECTORS) {
            let points = &self.points[..];
            self.lags.set_lanes(pairs.len(), |k| [&points[pairs[k].1], &points[pairs[k].0]]);
            let lags = self.lags.lags(pairs.len() * LANES, at.model.geometry);
            let (values, gradient) = self.workspace.block(at, Form::Covariance, &lags);
            let rows = [values].into_iter().chain(gradient.iter().map(|row| &row[..]));
            for (layer, row) in self.layers.chunks_exact_mut(size * size).zip(rows) {
                vector::run(
                    #[inline(always)]
                    |_| {
                        for (&(i, j), &entry) in pairs.iter().zip(row.as_chunks().0) {
                            layer[i * size + j] = Lanes(entry);
                        }
                    },
                );
            }
        }
    }

    /// Adds the diagonals, takes any contrasts, and cuts off the empty slots.
    fn complete(&mut self) {
        let (size, Conditioning { at, errors, contrasts, .. }) = (self.size, self.of);
        let full = !self.members.as_flattened().contains(&EMPTY);
        for (k, layer) in self.layers.chunks_exact_mut(size * size).enumerate() {
            let (variance, alone) =
                if k == 0 { (at.variance, 1.0) } else { (at.variance_gradient[k - 1], 0.0) };
            for (entry, members) in layer.iter_mut().step_by(size + 1).zip(&self.members) {
                *entry = match k == 0 && !errors.is_empty() {
                    true => Lanes::of(|lane| variance + errors.get(members[lane]).unwrap_or(&0.0)),
                    false => Lanes([variance; LANES]),
                };
            }
            if contrasts {
                subtract_first(layer, size);
                (0..LANES).for_each(|lane| isolate(layer, size, (0, lane), alone));
            }
            for (slot, members) in self.members.iter().enumerate().filter(|_| !full) {
                for lane in (0..LANES).filter(|&lane| members[lane] == EMPTY) {
                    isolate(layer, size, (slot, lane), alone);
                }
            }
        }
    }
}

/// From the covariances of the rows to those of their differences from the first.
fn subtract_first(layer: &mut [Lanes], size: usize) {
    for i in 1..size {
        let shift = layer[0] - layer[i * size];
        for j in 1..=i {
            layer[i * size + j] = layer[i * size + j] + shift - layer[j * size];
        }
    }
}

/// Makes one slot of one lane independent of the others.
fn isolate(layer: &mut [Lanes], size: usize, (slot, lane): (usize, usize), variance: f64) {
    for other in 0..size {
        layer[slot.max(other) * size + slot.min(other)].0[lane] = 0.0;
    }
    layer[slot * size + slot].0[lane] = variance;
}
