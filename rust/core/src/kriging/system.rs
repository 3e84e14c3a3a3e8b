//! The kriging equations of eight targets, side by side.
//!
//! Each matrix holds the covariances of a target's cells, slot by slot, and then of the target's
//! p variables.

use std::array::from_fn;
use std::ops::Range;

use super::increments::take_increments;
use super::matrices::Matrices;
use super::slots::{Slot, Slots};
use super::{Kriging, Quantity, Structure};
use crate::model::{Form, LagBlock, Workspace};
use crate::vector::{self, LANES, Lanes, update};
use crate::{Error, Result};

/// The shares of each variance that are added, in turn, to a matrix that cannot be factored.
const JITTERS: [f64; 3] = [1e-10, 1e-8, 1e-6];

pub struct System<'a> {
    kriging: &'a Kriging<'a>,
    quantity: &'a Quantity<'a>,
    pub slots: Slots,
    matrix: Matrices,
    workspace: Workspace,
    lags: LagBlock,
}

impl<'a> System<'a> {
    pub fn new(kriging: &'a Kriging, quantity: &'a Quantity) -> Self {
        let (slots, matrix, workspace, lags) = Default::default();
        System { kriging, quantity, slots, matrix, workspace, lags }
    }

    /// Builds and factors the matrices, and returns the largest jitter that any of them needed.
    pub fn factor(&mut self) -> Result<f64> {
        let (n, mut jitter) = (self.slots.list.len(), Lanes::ZERO);
        let mut jitters = JITTERS.into_iter();
        loop {
            self.build();
            let sound = self.matrix.factor(n, jitter);
            if sound == [true; LANES] {
                return Ok(jitter.0.into_iter().fold(0.0, f64::max));
            }
            let next = jitters.next().ok_or_else(|| {
                let text = "the covariance matrix of a target's neighbours is singular: the model \
                    gives some rows no variance, or none between them. Add a Nugget()";
                Error::Model(text.into())
            })?;
            jitter = Lanes::of(|lane| if sound[lane] { jitter[lane] } else { next });
        }
    }

    /// Writes the weighted columns and the variances of the batch's targets.
    pub fn write(&mut self, columns: &mut [f64], variances: &mut [f64]) {
        let (cells, n, p) = (&self.kriging.cells, self.slots.list.len(), self.slots.anchors.len());
        let base = if self.kriging.ordinary { 1.0 } else { 0.0 };
        let own_base = if self.quantity.has_mean { base } else { 0.0 };
        for variable in 0..p {
            let left = self.matrix.at(n + variable, n + variable);
            let weights = self.matrix.weights(n, n + variable);
            for lane in 0..variances.len() / p {
                variances[lane * p + variable] = left[lane];
                let out = &mut columns[(lane * p + variable) * cells.width..][..cells.width];
                for (column, out) in out.iter_mut().enumerate() {
                    let value = |slot: &Slot| {
                        cells.columns[slot.cells[lane] as usize * cells.width + column]
                    };
                    let anchor =
                        |variable: usize| value(&self.slots.list[self.slots.anchors[variable]]);
                    let terms = self.slots.list.iter().zip(weights).map(|(slot, weight)| {
                        weight[lane] * (value(slot) - base * anchor(slot.variable))
                    });
                    *out = terms.sum::<f64>() + own_base * anchor(variable);
                }
            }
        }
    }

    fn build(&mut self) {
        let (kriging, quantity) = (self.kriging, self.quantity);
        let (n, p) = (self.slots.list.len(), self.slots.anchors.len());
        self.matrix.clear(n + p);
        for i in 0..n {
            let Slot { variable, place, .. } = self.slots.list[i];
            self.add(&kriging.structures, i..i + 1, variable, (place, i), i, 1.0);
            let own = self.in_one_row(&kriging.structures, variable, i);
            self.matrix.row(i)[i] = Lanes::of(|l| own[l] + self.slots.list[i].errors[l]);
            for j in 0..self.slots.anchors[variable] {
                let (first, second) = (self.slots.list[i].cells, self.slots.list[j].cells);
                let row = |cell: u32| kriging.cells.rows[cell as usize];
                for lane in (0..LANES).filter(|&lane| row(first[lane]) == row(second[lane])) {
                    self.matrix.row(i)[j][lane] =
                        self.in_one_row(&kriging.structures, variable, j)[lane];
                }
            }
        }
        for (k, (offset, weight)) in quantity.support.iter().enumerate() {
            let place = from_fn(|axis| Lanes::of(|l| self.slots.targets[axis][l] + offset[axis]));
            self.add(&quantity.structures, n..n + p, 0, (place, k), n, *weight);
        }
        for variable in 0..p {
            let own = |target: usize| quantity.own[(target * p + variable) % quantity.own.len()];
            self.matrix.row(n + variable)[n + variable] = Lanes(self.slots.numbers.map(own));
        }
        if quantity.has_nugget {
            self.share_nuggets();
        }
        if kriging.ordinary {
            take_increments(&mut self.matrix, &self.slots, quantity.has_mean);
        }
    }

    /// Adds `weight` times the covariances between a place and the first `count` slots to some
    /// rows of the matrix, which stand for consecutive variables from `variable` on. The place's
    /// `number` is that of its slot or of its offset.
    fn add(
        &mut self,
        structures: &[Structure],
        rows: Range<usize>,
        variable: usize,
        (place, number): ([Lanes; 4], usize),
        count: usize,
        weight: f64,
    ) {
        let (form, weight) = match self.kriging.by_variogram() {
            true => (Form::Variogram, -weight),
            false => (Form::Covariance, weight),
        };
        let p = self.slots.anchors.len();
        for first in (0..count).step_by(LagBlock::VECTORS) {
            let slots = first..count.min(first + LagBlock::VECTORS);
            let others = &self.slots.list[slots.clone()];
            self.lags.set_lanes(others.len(), |k| [&others[k].place, &place]);
            let [cells, targets] = &self.slots.marked;
            let is_cell = rows.start < self.slots.list.len();
            let own = if is_cell { cells.of(number) } else { targets.of(number) };
            self.lags.ends.set_lanes(slots.clone().map(|slot| [cells.of(slot), own]));
            for Structure { at, sills } in structures {
                let lags = self.lags.lags(others.len() * LANES, at.model.geometry);
                let values = self.workspace.block(at, form, &lags).0.as_chunks::<LANES>().0;
                vector::run(
                    #[inline(always)]
                    |math| {
                        for (row, sills) in rows.clone().zip(sills[variable * p..].chunks(p)) {
                            update(&mut self.matrix.row(row)[slots.clone()], |k, l, sum| {
                                math.fma(weight * sills[others[k].variable], values[k][l], sum)
                            });
                        }
                    },
                );
            }
        }
    }

    /// The covariance of a variable with a slot's cell, in that cell's row, or −γ, which is zero.
    fn in_one_row(&self, structures: &[Structure], variable: usize, slot: usize) -> Lanes {
        let pair = variable * self.slots.anchors.len() + self.slots.list[slot].variable;
        let terms = structures.iter().filter(|_| !self.kriging.by_variogram());
        terms.fold(Lanes::ZERO, |sum, Structure { at, sills }| {
            sum + Lanes([sills[pair]; LANES]) * self.slots.marked[0].variance(at, slot, 0)
        })
    }

    /// Makes a target at the site of a single row a part of that row.
    fn share_nuggets(&mut self) {
        let (cells, n, p) = (&self.kriging.cells, self.slots.list.len(), self.slots.anchors.len());
        // The slots hold the variances of a whole model that varies, and not those of its parts.
        let is_part = !self.quantity.has_mean && self.quantity.marks.width > 0;
        for (j, slot) in self.slots.list.iter().enumerate() {
            let is_there =
                |&lane: &usize| (0..4).all(|k| slot.place[k][lane] == self.slots.targets[k][lane]);
            for lane in (0..LANES).filter(is_there) {
                let cell = slot.cells[lane] as usize;
                let shares = |&variable: &usize| match self.slots.held {
                    Some(rows) => rows[lane] == cells.rows[cell],
                    None => cells.shared[cell * p + variable],
                };
                for variable in (0..p).filter(shares) {
                    self.matrix.row(n + variable)[j][lane] = match is_part {
                        true => self.matrix.at(n, n)[lane],
                        false => self.in_one_row(&self.quantity.structures, variable, j)[lane],
                    };
                }
            }
        }
    }
}
