//! Room to evaluate a model, a block at a time. Keep one for each task and reuse it.

use super::{Ends, Evaluator, Form, LagBlock, Lags, Model, Pair};
use crate::vector::{BLOCK, Row};

/// The values at a block of lags, and a row of derivatives for each free parameter, if asked for.
pub type Block<'a> = (&'a [f64], &'a [Row]);

pub struct Workspace {
    value: Box<Row>,
    gradient: Vec<Row>,
    /// Made when it is first needed.
    lags: Option<LagBlock>,
}

impl Workspace {
    /// For values alone, of any model.
    pub fn new() -> Self {
        Workspace { value: Box::new(Row::ZERO), gradient: Vec::new(), lags: None }
    }

    /// For values alone, between typical sites: lags without marks then serve for any model.
    pub fn typical(model: &Model) -> Self {
        let mut lags = LagBlock::default();
        lags.ends = Ends::typical(model.geometry.marks);
        Workspace { lags: Some(lags), ..Self::new() }
    }

    /// For values and the derivatives by this model's free parameters.
    pub fn with_gradient(model: &Model) -> Self {
        let mut workspace = Self::new();
        if !model.free.is_empty() {
            workspace.gradient = vec![Row::ZERO; model.parameters.len()];
        }
        workspace
    }

    /// Evaluates at most [`BLOCK`] lags that are already in columns.
    pub fn block(&mut self, at: &Evaluator, form: Form, lags: &Lags) -> Block<'_> {
        let value = &mut self.value[..lags.len()];
        at.evaluate(form, lags, value, &mut self.gradient);
        (value, &self.gradient[..at.model.free.len().min(self.gradient.len())])
    }

    /// The variances of `len` sites, whose marks are at both `ends`. The two forms add up to them.
    pub fn variances(&mut self, at: &Evaluator, len: usize, ends: &Ends) -> Block<'_> {
        let zeros = &Row::ZERO[..len];
        let mut lags = Lags { distance: zeros, time: zeros, axes: [zeros; 4], ends: ends.rows() };
        lags.axes[at.model.geometry.axes..].fill(&[]);
        let (values, rows) = self.block(at, Form::Variogram, &lags);
        let (values, rows) = (values.to_vec(), rows.to_vec());
        self.block(at, Form::Covariance, &lags);
        let add = |sums: &mut Row, more: &[f64]| (0..len).for_each(|i| sums[i] += more[i]);
        add(&mut self.value, &values);
        self.gradient.iter_mut().zip(&rows).for_each(|(sums, more)| add(sums, &more[..]));
        (&self.value[..len], &self.gradient[..rows.len()])
    }

    /// Evaluates any number of lags. `take` gets each block with the position of its first lag.
    pub fn each_block(
        &mut self,
        at: &Evaluator,
        form: Form,
        lags: impl IntoIterator<Item = impl Pair>,
        mut take: impl FnMut(usize, Block),
    ) {
        let (mut block, mut done, mut len) = (self.lags.take().unwrap_or_default(), 0, 0);
        let mut evaluate = |block: &mut LagBlock, done: usize, len: usize| {
            block.measure(len);
            take(done, self.block(at, form, &block.lags(len, at.model.geometry)));
        };
        lags.into_iter().for_each(|lag| {
            lag.write(&mut block, len);
            len += 1;
            if len == BLOCK {
                evaluate(&mut block, done, len);
                (done, len) = (done + len, 0);
            }
        });
        if len > 0 {
            evaluate(&mut block, done, len);
        }
        self.lags = Some(block);
    }

    /// Writes the value at each lag into `out`.
    pub fn fill(
        &mut self,
        at: &Evaluator,
        form: Form,
        lags: impl IntoIterator<Item = impl Pair>,
        out: &mut [f64],
    ) {
        self.each_block(at, form, lags, |start, (value, _)| {
            out[start..start + value.len()].copy_from_slice(value);
        });
    }
}

impl Default for Workspace {
    fn default() -> Self {
        Self::new()
    }
}
