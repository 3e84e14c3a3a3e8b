//! The cells that predict eight targets, side by side in *slots*, one variable after another.

use std::array::from_fn;
use std::ops::Range;

use super::{Cells, Folds, Kriging, Quantity};
use crate::geometry::{Neighbour, Sites};
use crate::model::Marked;
use crate::vector::{LANES, Lanes};

/// One cell for each lane. A lane with too few cells repeats one, with infinite error.
pub struct Slot {
    pub variable: usize,
    pub cells: [u32; LANES],
    pub errors: Lanes,
    pub place: [Lanes; 4],
}

#[derive(Default)]
pub struct Slots {
    pub list: Vec<Slot>,
    /// The first slot of each variable. It holds the most precise cell.
    pub anchors: Vec<usize>,
    pub targets: [Lanes; 4],
    /// The targets' positions in their list.
    pub numbers: [usize; LANES],
    /// The marks of the cells, by slot, and of the targets, by offset. Only one variable can have them.
    pub marked: [Marked; 2],
    /// In cross-validation, the rows that the targets are.
    pub held: Option<[u32; LANES]>,
    found: Vec<Neighbour>,
    chosen: [Vec<u32>; LANES],
}

impl Slots {
    /// Finds the cells for a batch of targets. Spare lanes repeat the last of them.
    pub fn gather(
        &mut self,
        kriging: &Kriging,
        targets: &Sites,
        quantity: &Quantity,
        batch: Range<usize>,
        folds: Option<Folds>,
    ) {
        let cells = &kriging.cells;
        let numbers: [usize; LANES] = from_fn(|lane| (batch.start + lane).min(batch.end - 1));
        let points = numbers.map(|target| targets.point(target));
        self.targets = from_fn(|axis| Lanes::of(|lane| points[lane][axis]));
        self.held = folds.map(|(_, held)| numbers.map(|target| cells.rows[held[target] as usize]));
        self.list.clear();
        self.anchors.clear();
        for (variable, search) in kriging.searches.iter().enumerate() {
            for (lane, chosen) in self.chosen.iter_mut().enumerate() {
                let own = folds.map(|(of, held)| (of, of[held[numbers[lane]] as usize]));
                let accept = |cell: u32| own.is_none_or(|(of, fold)| of[cell as usize] != fold);
                search.find(&points[lane], accept, &mut self.found, chosen);
                let error = |k: usize| cells.errors[chosen[k] as usize];
                let best = (0..chosen.len()).min_by(|&a, &b| error(a).total_cmp(&error(b)));
                chosen.swap(0, best.expect("each variable has cells outside each fold"));
            }
            self.anchors.push(self.list.len());
            let count = self.chosen.iter().map(Vec::len).max().unwrap_or(0);
            self.list.extend((0..count).map(|k| Slot::new(cells, variable, &self.chosen, k)));
        }
        let (at, rows) = (&kriging.structures[0].at, |slot: &Slot| slot.cells.map(|x| x as usize));
        self.marked[0].gather(at, cells.sites.marks, self.list.iter().map(rows));
        let count = quantity.support.len();
        let points = (0..count).map(|offset| numbers.map(|target| target * count + offset));
        self.marked[1].gather(at, quantity.marks, points);
        self.numbers = numbers;
    }
}

impl Slot {
    /// The k-th of the cells that were chosen for each lane.
    fn new(cells: &Cells, variable: usize, chosen: &[Vec<u32>; LANES], k: usize) -> Slot {
        let (errors, place) = (Lanes([f64::INFINITY; LANES]), [Lanes::ZERO; 4]);
        let mut slot = Slot { variable, cells: [0; LANES], errors, place };
        for (lane, chosen) in chosen.iter().enumerate() {
            let cell = *chosen.get(k).unwrap_or(&chosen[0]);
            slot.cells[lane] = cell;
            if k < chosen.len() {
                slot.errors[lane] = cells.errors[cell as usize];
            }
            let point = cells.sites.point(cell as usize);
            (0..4).for_each(|axis| slot.place[axis][lane] = point[axis]);
        }
        slot
    }
}
