//! The distribution of each row given its earlier neighbours, for eight rows at a time.

use super::Sequence;
use crate::linalg::lanes;
use crate::model::{Evaluator, Form, LagBlock, Marked};
use crate::vector::{self, LANES, Lanes, Math, Row};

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
    pub size: usize,
    /// The position in each slot.
    members: Vec<[usize; LANES]>,
    /// Whether no slot is empty.
    full: bool,
    points: Vec<[Lanes; 4]>,
    marked: Marked,
    /// The slots (i, j < i), by rows.
    pairs: Vec<(u32, u32)>,
    lags: LagBlock,
    /// The factor of the covariance matrix.
    pub factor: Vec<Lanes>,
    /// For each block of `pairs`, `depth` rows of derivatives, just as the evaluator left them.
    derivatives: Vec<Row>,
    depth: usize,
    /// The weights (−w, 1) that give the error of the prediction from the neighbours.
    pub weights: Vec<Lanes>,
}

impl<'a> Conditionals<'a> {
    pub fn new(of: Conditioning<'a>, with_gradient: bool) -> Self {
        let (model, slots) = (of.at.model, of.sequence.count as u32 + 1);
        let pairs: Vec<_> = (0..slots).flat_map(|i| (0..i).map(move |j| (i, j))).collect();
        let depth =
            if with_gradient && !model.free.is_empty() { model.parameters.len() } else { 0 };
        Conditionals {
            of,
            size: 0,
            members: Vec::new(),
            full: false,
            points: Vec::new(),
            marked: Marked::new(model, with_gradient),
            lags: LagBlock::default(),
            factor: Vec::new(),
            derivatives: vec![Row::ZERO; depth * pairs.len().div_ceil(LagBlock::VECTORS)],
            depth,
            pairs,
            weights: Vec::new(),
        }
    }

    /// Builds and factors the matrices of at most [`LANES`] positions, with at most `count`
    /// of their neighbours.
    pub fn solve(&mut self, positions: &[u32], count: usize) {
        self.gather(positions, count);
        self.evaluate();
        self.complete();
        let (size, floor) = (self.size, self.of.floor);
        let (factor, weights) = (&mut self.factor[..], &mut self.weights[..]);
        vector::run(
            #[inline(always)]
            move |math| {
                lanes::cholesky(math, factor, size, size, floor);
                lanes::last_error(math, factor, weights);
            },
        );
    }

    /// One over the conditional standard deviation, or zero if the neighbours settle the row.
    #[inline(always)]
    pub fn precision(&self) -> Lanes {
        self.factor[self.size * self.size - 1]
    }

    /// One lane's positions, and the weights of them that give its row's error with unit variance.
    pub fn whitening(&self, lane: usize) -> impl Iterator<Item = (usize, f64)> {
        let weight = move |slot: usize| self.weights[slot].0[lane] * self.precision().0[lane];
        let filled = move |slot: &usize| self.members[*slot][lane] != EMPTY;
        (0..self.size).filter(filled).map(move |slot| match slot == 0 && self.of.contrasts {
            true => {
                (self.members[0][lane], -(1..self.size).filter(filled).map(weight).sum::<f64>())
            }
            false => (self.members[slot][lane], weight(slot)),
        })
    }

    /// Whether any row of any neighbourhood is a combination of the others.
    pub fn is_singular(&self) -> bool {
        self.factor.iter().step_by(self.size + 1).any(|inverse| inverse.0.contains(&0.0))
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

    /// The matrix's derivative by free parameter k, times x, which is zero in the empty slots.
    ///
    /// With contrasts the first entry of x is overwritten.
    #[inline(always)]
    pub fn derivative_times(&self, math: Math, k: usize, x: &mut [Lanes], out: &mut [Lanes]) {
        if self.of.contrasts {
            x[0] = x[1..].iter().fold(Lanes::ZERO, |sum, &entry| sum - entry);
        }
        let (is_diagonal, mut pair) = (self.of.at.is_noise(k), 0);
        for i in 0..self.size {
            let (own, mut j) = (x[i], 0);
            let mut sum = self.marked.variance(self.of.at, i, 1 + k) * own;
            // A row of the matrix may run on from one block into the next.
            while j < i && !is_diagonal {
                let block = &self.derivatives[pair / LagBlock::VECTORS * self.depth + k];
                let entries = &block.as_chunks().0[pair % LagBlock::VECTORS..];
                let len = entries.len().min(i - j);
                for ((&entry, &x), out) in entries.iter().zip(&x[j..j + len]).zip(&mut out[j..]) {
                    vector::next_vector();
                    sum = sum.plus(math, Lanes(entry), x);
                    *out = out.plus(math, Lanes(entry), own);
                }
                (j, pair) = (j + len, pair + len);
            }
            out[i] = sum;
        }
        if self.of.contrasts {
            let first = out[0];
            out.iter_mut().for_each(|entry| *entry = *entry - first);
        }
        self.each_empty(|slot, lane| out[slot][lane] = 0.0);
    }

    #[inline(always)]
    fn each_empty(&self, mut visit: impl FnMut(usize, usize)) {
        for (slot, members) in self.members.iter().enumerate().take_while(|_| !self.full) {
            (0..LANES).filter(|&lane| members[lane] == EMPTY).for_each(|lane| visit(slot, lane));
        }
    }

    fn gather(&mut self, positions: &[u32], count: usize) {
        let sequence = self.of.sequence;
        let last = positions.iter().max().map_or(0, |&last| last as usize);
        let size = count.min(sequence.count).min(last) + 1;
        self.size = size;
        self.members.resize(size, [EMPTY; LANES]);
        self.points.resize(size, [Lanes::ZERO; 4]);
        self.weights.resize(size, Lanes::ZERO);
        self.factor.resize(size * size, Lanes::ZERO);
        // The first row has no contrast.
        let own = |lane: usize| positions.get(lane).filter(|&&own| own > 0 || !self.of.contrasts);
        let own: [_; LANES] = std::array::from_fn(|lane| own(lane).map(|&own| own as usize));
        let neighbours = own.map(|own| own.map_or(&[][..], |own| sequence.neighbours(own)));
        self.full =
            (0..LANES).all(|lane| own[lane].is_some() && neighbours[lane].len() + 1 >= size);
        if !self.full {
            self.members.fill([EMPTY; LANES]);
            self.points.fill([Lanes::ZERO; 4]);
        }
        let (members, points) = (&mut self.members[..size], &mut self.points[..size]);
        let mut place = |slot: usize, lane: usize, position: usize| {
            let point = &sequence.points[position];
            members[slot][lane] = position;
            (0..4).for_each(|axis| points[slot][axis][lane] = point[axis]);
        };
        for lane in 0..LANES {
            for (slot, &near) in neighbours[lane].iter().take(size - 1).enumerate() {
                place(slot, lane, near as usize);
            }
            own[lane].into_iter().for_each(|own| place(size - 1, lane, own));
        }
        self.marked.gather(self.of.at, sequence.marks(), self.members.iter().copied());
    }

    /// Fills in the matrix below its diagonal, and its derivatives.
    fn evaluate(&mut self) {
        let (size, at, mut values) = (self.size, self.of.at, Row::ZERO);
        let blocks = self.pairs[..size * (size - 1) / 2].chunks(LagBlock::VECTORS);
        for (block, pairs) in blocks.enumerate() {
            let (points, matrix) = (&self.points[..], &mut self.factor[..]);
            let ends = move |k: usize| [&points[pairs[k].1 as usize], &points[pairs[k].0 as usize]];
            self.lags.set_lanes(pairs.len(), ends);
            if at.model.geometry.marks > 0 {
                let (marked, ends) = (&self.marked, &mut self.lags.ends);
                let marks = |&(i, j): &(u32, u32)| [marked.of(j as usize), marked.of(i as usize)];
                vector::run(
                    #[inline(always)]
                    |_| ends.set_lanes(pairs.iter().map(marks)),
                );
            }
            let lags = self.lags.lags(pairs.len() * LANES, at.model.geometry);
            let derivatives = &mut self.derivatives[block * self.depth..][..self.depth];
            at.evaluate(Form::Covariance, &lags, &mut values[..lags.len()], derivatives);
            let entries = values.as_chunks().0;
            vector::run(
                #[inline(always)]
                move |_| {
                    for (&(i, j), &entry) in pairs.iter().zip(entries) {
                        matrix[i as usize * size + j as usize] = Lanes(entry);
                    }
                },
            );
        }
    }

    /// Adds the diagonal, takes any contrasts, and cuts off the empty slots.
    fn complete(&mut self) {
        let (size, Conditioning { at, errors, contrasts, .. }) = (self.size, self.of);
        let mut matrix = std::mem::take(&mut self.factor);
        for (slot, members) in self.members.iter().enumerate() {
            let (entry, own) = (&mut matrix[slot * (size + 1)], self.marked.variance(at, slot, 0));
            *entry = match errors.is_empty() {
                true => own,
                false => Lanes::of(|lane| own[lane] + errors.get(members[lane]).unwrap_or(&0.0)),
            };
        }
        if contrasts {
            subtract_first(&mut matrix, size);
            (0..LANES).for_each(|lane| isolate(&mut matrix, size, 0, lane));
        }
        self.each_empty(|slot, lane| isolate(&mut matrix, size, slot, lane));
        self.factor = matrix;
    }
}

/// From the covariances of the rows to those of their differences from the first.
fn subtract_first(matrix: &mut [Lanes], size: usize) {
    for i in 1..size {
        let shift = matrix[0] - matrix[i * size];
        for j in 1..=i {
            matrix[i * size + j] = matrix[i * size + j] + shift - matrix[j * size];
        }
    }
}

/// Makes one slot of one lane independent of the others, with unit variance.
fn isolate(matrix: &mut [Lanes], size: usize, slot: usize, lane: usize) {
    for other in 0..size {
        matrix[slot.max(other) * size + slot.min(other)].0[lane] = 0.0;
    }
    matrix[slot * size + slot].0[lane] = 1.0;
}
