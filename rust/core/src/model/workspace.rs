//! Room to evaluate a model, a block at a time. Keep one for each task and reuse it.

use super::{Evaluator, Form, Lags, Model, lags};
use crate::geometry::{Point, TIME};
use crate::vector::{BLOCK, Row};

/// The values at a block of lags, and a row of derivatives for each free parameter, if asked for.
pub type Block<'a> = (&'a [f64], &'a [Row]);

pub struct Workspace {
    results: Results,
    /// x, y, z and time.
    axes: Box<[Row; 4]>,
    distance: Box<Row>,
}

struct Results {
    value: Box<Row>,
    gradient: Vec<Row>,
}

impl Results {
    fn of(&mut self, at: &Evaluator, form: Form, lags: &Lags) -> Block<'_> {
        let value = &mut self.value[..lags.len()];
        at.evaluate(form, lags, value, &mut self.gradient);
        (value, &self.gradient[..at.model.free.len().min(self.gradient.len())])
    }
}

impl Workspace {
    /// For values alone, of any model.
    pub fn new() -> Self {
        let results = Results { value: Box::new(Row::ZERO), gradient: Vec::new() };
        Workspace { results, axes: Box::new([Row::ZERO; 4]), distance: Box::new(Row::ZERO) }
    }

    /// For values and the derivatives by this model's free parameters.
    pub fn with_gradient(model: &Model) -> Self {
        let mut workspace = Self::new();
        if !model.free.is_empty() {
            workspace.results.gradient = vec![Row::ZERO; model.parameters.len()];
        }
        workspace
    }

    /// Evaluates at most [`BLOCK`] lags that are already in columns.
    pub fn block(&mut self, at: &Evaluator, form: Form, lags: &Lags) -> Block<'_> {
        self.results.of(at, form, lags)
    }

    /// Evaluates any number of lags. `take` gets each block with the position of its first lag.
    pub fn each_block(
        &mut self,
        at: &Evaluator,
        form: Form,
        lags: impl IntoIterator<Item = Point>,
        mut take: impl FnMut(usize, Block),
    ) {
        let (mut done, mut len) = (0, 0);
        lags.into_iter().for_each(|lag| {
            (0..4).for_each(|axis| self.axes[axis][len % BLOCK] = lag[axis]);
            len += 1;
            if len == BLOCK {
                take(done, self.pushed(at, form, len));
                (done, len) = (done + len, 0);
            }
        });
        if len > 0 {
            take(done, self.pushed(at, form, len));
        }
    }

    /// Writes the value at each lag into `out`.
    pub fn fill(
        &mut self,
        at: &Evaluator,
        form: Form,
        lags: impl IntoIterator<Item = Point>,
        out: &mut [f64],
    ) {
        self.each_block(at, form, lags, |start, (value, _)| {
            out[start..start + value.len()].copy_from_slice(value);
        });
    }

    fn pushed(&mut self, at: &Evaluator, form: Form, len: usize) -> Block<'_> {
        let columns = self.axes.each_ref().map(|row| &row[..len]);
        lags::measure(&columns[..TIME], &mut self.distance[..len]);
        let axes =
            std::array::from_fn(|k| if k < at.model.geometry.axes { columns[k] } else { &[] });
        self.results.of(
            at,
            form,
            &Lags { distance: &self.distance[..len], time: columns[TIME], axes },
        )
    }
}

impl Default for Workspace {
    fn default() -> Self {
        Self::new()
    }
}
