//! The kriging equations of eight targets, side by side.
//!
//! Each matrix holds the covariances of a target's cells, in *slots* by variable, and then of the
//! target's p variables. Ordinary kriging takes from everything the first cell of its variable,
//! its *anchor*. That removes the unknown means, and leaves simple kriging of increments, whose
//! covariance γ(i, a) + γ(j, a) − γ(i, j) exists even for a model with no sill.

use std::array::from_fn;
use std::ops::Range;

use super::matrices::Matrices;
use super::{Folds, Kriging, Quantity, Structure};
use crate::geometry::{Neighbour, Sites, TIME};
use crate::linalg::lanes::{LANES, Lanes, update};
use crate::model::{Form, Lags, Workspace};
use crate::vector::{self, BLOCK, Row};
use crate::{Error, Result};

/// The shares of each variance that are added, in turn, to a matrix that cannot be factored.
const JITTERS: [f64; 3] = [1e-10, 1e-8, 1e-6];
/// The slots whose lags fill one block of the evaluator.
const SLOTS: usize = BLOCK / LANES;

/// One cell for each lane. A lane with too few cells repeats one, with infinite error.
struct Slot {
    variable: usize,
    cells: [u32; LANES],
    errors: Lanes,
}

pub struct System<'a> {
    kriging: &'a Kriging<'a>,
    quantity: &'a Quantity<'a>,
    slots: Vec<Slot>,
    /// The first slot of each variable.
    anchors: Vec<usize>,
    /// For each axis, the coordinate of each slot.
    places: [Vec<Lanes>; 4],
    targets: [Lanes; 4],
    /// In cross-validation, the rows that the targets are.
    held: Option<[u32; LANES]>,
    matrix: Matrices,
    found: Vec<Neighbour>,
    chosen: [Vec<u32>; LANES],
    workspace: Workspace,
    /// The four axes of a block of lags, and their length in space.
    lags: Box<[Row; 5]>,
}

impl<'a> System<'a> {
    pub fn new(kriging: &'a Kriging, quantity: &'a Quantity) -> Self {
        System {
            kriging,
            quantity,
            slots: Vec::new(),
            anchors: Vec::new(),
            places: Default::default(),
            targets: Default::default(),
            held: None,
            matrix: Matrices::default(),
            found: Vec::new(),
            chosen: Default::default(),
            workspace: Workspace::new(),
            lags: Box::new([Row::ZERO; 5]),
        }
    }

    /// Finds the cells for a batch of targets. Spare lanes repeat the last of them.
    pub fn gather(&mut self, targets: &Sites, batch: Range<usize>, folds: Option<Folds>) {
        let cells = &self.kriging.cells;
        let numbers: [usize; LANES] = from_fn(|lane| (batch.start + lane).min(batch.end - 1));
        let points = numbers.map(|target| targets.point(target));
        self.targets = from_fn(|axis| Lanes::of(|lane| points[lane][axis]));
        self.held = folds.map(|(_, held)| numbers.map(|target| cells.rows[held[target] as usize]));
        self.slots.clear();
        self.anchors.clear();
        self.places.iter_mut().for_each(Vec::clear);
        for (variable, search) in self.kriging.searches.iter().enumerate() {
            for (lane, chosen) in self.chosen.iter_mut().enumerate() {
                let own = folds.map(|(of, held)| (of, of[held[numbers[lane]] as usize]));
                let accept = |cell: u32| own.is_none_or(|(of, fold)| of[cell as usize] != fold);
                search.find(&points[lane], accept, &mut self.found, chosen);
                // An anchor's error enters every increment, so the most precise cell is the anchor.
                let error = |k: usize| cells.errors[chosen[k] as usize];
                let best = (0..chosen.len()).min_by(|&a, &b| error(a).total_cmp(&error(b)));
                chosen.swap(0, best.expect("each variable has cells outside each fold"));
            }
            self.anchors.push(self.slots.len());
            for k in 0..self.chosen.iter().map(Vec::len).max().unwrap_or(0) {
                let mut slot =
                    Slot { variable, cells: [0; LANES], errors: Lanes([f64::INFINITY; LANES]) };
                let mut place = [Lanes::ZERO; 4];
                for (lane, chosen) in self.chosen.iter().enumerate() {
                    let cell = *chosen.get(k).unwrap_or(&chosen[0]);
                    slot.cells[lane] = cell;
                    if k < chosen.len() {
                        slot.errors[lane] = cells.errors[cell as usize];
                    }
                    let point = cells.sites.point(cell as usize);
                    (0..4).for_each(|axis| place[axis][lane] = point[axis]);
                }
                self.slots.push(slot);
                (0..4).for_each(|axis| self.places[axis].push(place[axis]));
            }
        }
    }

    /// Builds and factors the matrices, and returns the largest jitter that any of them needed.
    pub fn factor(&mut self) -> Result<f64> {
        let (n, mut jitter) = (self.slots.len(), Lanes::ZERO);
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
        let (cells, n, p) = (&self.kriging.cells, self.slots.len(), self.anchors.len());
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
                    let anchor = |variable: usize| value(&self.slots[self.anchors[variable]]);
                    let terms = self.slots.iter().zip(weights).map(|(slot, weight)| {
                        weight[lane] * (value(slot) - base * anchor(slot.variable))
                    });
                    *out = terms.sum::<f64>() + own_base * anchor(variable);
                }
            }
        }
    }

    fn build(&mut self) {
        let (kriging, quantity) = (self.kriging, self.quantity);
        let (n, p) = (self.slots.len(), self.anchors.len());
        self.matrix.clear(n + p);
        for i in 0..n {
            let ([x, y, z, time], variable) = (&self.places, self.slots[i].variable);
            let place = [x[i], y[i], z[i], time[i]];
            self.add(&kriging.structures, i..i + 1, variable, place, i, 1.0);
            let own = self.in_one_row(&kriging.structures, variable, variable);
            self.matrix.row(i)[i] = Lanes::of(|l| own + self.slots[i].errors[l]);
            for j in 0..self.anchors[variable] {
                let (first, second) = (self.slots[i].cells, self.slots[j].cells);
                let row = |cell: u32| kriging.cells.rows[cell as usize];
                for lane in (0..LANES).filter(|&lane| row(first[lane]) == row(second[lane])) {
                    self.matrix.row(i)[j][lane] =
                        self.in_one_row(&kriging.structures, variable, self.slots[j].variable);
                }
            }
        }
        for (offset, weight) in &quantity.support {
            let place = from_fn(|axis| Lanes::of(|l| self.targets[axis][l] + offset[axis]));
            self.add(&quantity.structures, n..n + p, 0, place, n, *weight);
        }
        for variable in 0..p {
            self.matrix.row(n + variable)[n + variable] = Lanes([quantity.own[variable]; LANES]);
        }
        if quantity.has_nugget {
            self.share_nuggets();
        }
        if kriging.ordinary {
            self.take_increments();
        }
    }

    /// Adds `weight` times the covariances between a place and the first `count` slots to some
    /// rows of the matrix, which stand for consecutive variables from `variable` on.
    fn add(
        &mut self,
        structures: &[Structure],
        rows: Range<usize>,
        variable: usize,
        place: [Lanes; 4],
        count: usize,
        weight: f64,
    ) {
        let (form, weight) = match self.kriging.ordinary {
            true => (Form::Variogram, -weight),
            false => (Form::Covariance, weight),
        };
        let p = self.anchors.len();
        for first in (0..count).step_by(SLOTS) {
            let slots = first..count.min(first + SLOTS);
            self.measure(place, slots.clone());
            let ([x, y, z, time, distance], len) = (&*self.lags, slots.len() * LANES);
            let (time, distance) = (&time[..len], &distance[..len]);
            for Structure { at, sills } in structures {
                let axis = |k: usize| if k < at.model.geometry.axes { len } else { 0 };
                let axes = [&x[..axis(0)], &y[..axis(1)], &z[..axis(2)], &[]];
                let values = self.workspace.block(at, form, &Lags { distance, time, axes }).0;
                vector::run(
                    #[inline(always)]
                    |math| {
                        for (row, sills) in rows.clone().zip(sills[variable * p..].chunks(p)) {
                            let (values, others) =
                                (values.as_chunks::<LANES>().0, &self.slots[slots.clone()]);
                            update(&mut self.matrix.row(row)[slots.clone()], |k, l, sum| {
                                math.fma(weight * sills[others[k].variable], values[k][l], sum)
                            });
                        }
                    },
                );
            }
        }
    }

    /// Writes the lags from some slots to a place.
    fn measure(&mut self, place: [Lanes; 4], slots: Range<usize>) {
        vector::run(
            #[inline(always)]
            |math| {
                let len = slots.len() * LANES;
                for axis in 0..=TIME {
                    let lags = self.lags[axis][..len].as_chunks_mut::<LANES>().0;
                    let (to, from) = (place[axis], &self.places[axis][slots.clone()]);
                    for k in 0..lags.len() {
                        std::hint::black_box(()); // as in `update`
                        lags[k] = (to - from[k]).0;
                    }
                }
                let [x, y, z, _, distance] = &mut *self.lags;
                let (x, y, z, distance) = (&x[..len], &y[..len], &z[..len], &mut distance[..len]);
                for i in 0..len {
                    distance[i] = math.fma(z[i], z[i], math.fma(y[i], y[i], x[i] * x[i])).sqrt();
                }
            },
        );
    }

    /// The covariance of two variables in one row, or −γ, which is zero.
    fn in_one_row(&self, structures: &[Structure], a: usize, b: usize) -> f64 {
        let term = |s: &Structure| s.sills[a * self.anchors.len() + b] * s.at.variance;
        if self.kriging.ordinary { 0.0 } else { structures.iter().map(term).sum() }
    }

    /// Makes a target at the site of a single row a part of that row.
    fn share_nuggets(&mut self) {
        let (cells, n, p) = (&self.kriging.cells, self.slots.len(), self.anchors.len());
        for (j, slot) in self.slots.iter().enumerate() {
            let is_there =
                |&lane: &usize| (0..4).all(|k| self.places[k][j][lane] == self.targets[k][lane]);
            for lane in (0..LANES).filter(is_there) {
                let cell = slot.cells[lane] as usize;
                let shares = |&variable: &usize| match self.held {
                    Some(rows) => rows[lane] == cells.rows[cell],
                    None => cells.shared[cell * p + variable],
                };
                for variable in (0..p).filter(shares) {
                    self.matrix.row(n + variable)[j][lane] =
                        self.in_one_row(&self.quantity.structures, variable, slot.variable);
                }
            }
        }
    }

    /// Turns covariances into those of increments from the anchors, and retires the anchors.
    fn take_increments(&mut self) {
        let (n, p, matrix) = (self.slots.len(), self.anchors.len(), &mut self.matrix);
        let variables = self.slots.iter().map(|slot| slot.variable).chain(0..p);
        vector::run(
            #[inline(always)]
            |_| {
                // Each anchor's covariances, and zeros for a quantity that has no anchor.
                let mut old = vec![Lanes::ZERO; (p + 1) * (n + p)];
                for (old, &anchor) in old.chunks_mut(n + p).zip(&self.anchors) {
                    (0..n + p).for_each(|i| old[i] = matrix.at(i, anchor));
                }
                for (i, a) in variables.enumerate() {
                    let mine = if i < n || self.quantity.has_mean { a } else { p };
                    let (mine, row) = (&old[mine * (n + p)..], matrix.row(i));
                    for (b, &anchor) in self.anchors.iter().enumerate().filter(|(_, j)| **j <= i) {
                        let end = self.anchors.get(b + 1).map_or(n, |&next| next).min(i + 1);
                        let shift: Lanes = Lanes::of(|l| old[b * (n + p) + i][l] - mine[anchor][l]);
                        update(&mut row[anchor..end], |k, l, old| {
                            (old - mine[anchor + k][l]) - shift[l]
                        });
                    }
                    if i >= n {
                        row[i] =
                            Lanes::of(|l| row[i][l] - 2.0 * mine[i][l] + mine[self.anchors[a]][l]);
                    } else if i == self.anchors[a] {
                        row[i] = Lanes([f64::INFINITY; LANES]);
                    }
                }
            },
        );
    }
}
