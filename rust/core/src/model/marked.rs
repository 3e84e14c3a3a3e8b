//! The marks and the variances of the sites in the slots of eight neighbourhoods, side by side.

use super::{Ends, Evaluator, LagBlock, Model, Workspace};
use crate::geometry::Marks;
use crate::vector::{LANES, Lanes};

/// For a stationary model it stays empty, and every slot has the total sill.
#[derive(Default)]
pub struct Marked {
    width: usize,
    marks: Vec<Lanes>,
    /// For each slot its variance, then any derivatives of that: `layers` entries in all.
    variances: Vec<Lanes>,
    layers: usize,
    ends: Ends,
    workspace: Workspace,
}

impl Marked {
    pub fn new(model: &Model, with_gradient: bool) -> Self {
        let wanted = with_gradient && model.geometry.marks > 0;
        let workspace = if wanted { Workspace::with_gradient(model) } else { Workspace::new() };
        Marked { workspace, ..Self::default() }
    }

    /// Takes the row in each lane of each slot. A row beyond the last stands for the last.
    pub fn gather(
        &mut self,
        at: &Evaluator,
        marks: Marks,
        slots: impl Iterator<Item = [usize; LANES]>,
    ) {
        self.width = if at.model.geometry.marks > 0 { marks.width } else { 0 };
        if self.width == 0 {
            return;
        }
        let last = marks.values.len() / marks.width - 1;
        self.marks.clear();
        for rows in slots {
            let firsts = rows.map(|row| row.min(last) * marks.width);
            let column = |k: usize| Lanes::of(|lane| marks.values[firsts[lane] + k]);
            self.marks.extend((0..marks.width).map(column));
        }
        self.variances.clear();
        for some in self.marks.chunks(LagBlock::VECTORS * marks.width) {
            let count = some.len() / marks.width;
            self.ends.set_lanes(some.chunks(marks.width).map(|own| [own; 2]));
            let (values, gradient) = self.workspace.variances(at, count * LANES, &self.ends);
            self.layers = 1 + gradient.len();
            for slot in 0..count {
                let rows = [values].into_iter().chain(gradient.iter().map(|row| &row[..]));
                self.variances.extend(rows.map(|row| Lanes(row.as_chunks().0[slot])));
            }
        }
    }

    #[inline(always)]
    pub fn of(&self, slot: usize) -> &[Lanes] {
        &self.marks[slot * self.width..][..self.width]
    }

    /// A slot's variance for layer 0, and its derivative by free parameter k for layer k + 1.
    #[inline(always)]
    pub fn variance(&self, at: &Evaluator, slot: usize, layer: usize) -> Lanes {
        match (self.width, layer) {
            (0, 0) => Lanes([at.variance; LANES]),
            (0, _) => Lanes([at.variance_gradient[layer - 1]; LANES]),
            _ => self.variances[slot * self.layers + layer],
        }
    }
}
