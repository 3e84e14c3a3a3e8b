//! The tree of classes.
//!
//! Two classes have the same *shape* if they branch in the same way all the way down. Whatever
//! does not depend on the values is the same for both, and is worked out once for the shape.
//! Even a very large survey has few shapes.

use std::iter::repeat_n;

use rustc_hash::FxHashMap;

use super::labels::{Labels, runs, sorted_classes};
use crate::{Error, Result};

pub(super) struct Shape {
    /// The observations in one class.
    pub size: f64,
    /// The classes that have this shape.
    pub count: f64,
    /// The shapes of the level below that occur in one class, and how often.
    pub children: Vec<(usize, f64)>,
}

impl Shape {
    /// The sum over one class's children of a number that depends on their shape.
    pub fn total(&self, by_shape: &[f64]) -> f64 {
        self.children.iter().map(|&(child, times)| times * by_shape[child]).sum()
    }
}

#[derive(Default)]
pub(super) struct Level {
    /// Each class's class in the level above, in ascending order. Empty at level 0.
    pub parent: Vec<u32>,
    /// Each class's shape. Empty at level 0, which has only one.
    pub shape: Vec<u32>,
    pub shapes: Vec<Shape>,
}

impl Level {
    /// Each class's parent and shape.
    pub fn members(&self) -> impl Iterator<Item = (usize, usize)> {
        self.parent.iter().zip(&self.shape).map(|(&up, &shape)| (up as usize, shape as usize))
    }

    /// The observations in each class.
    pub fn sizes(&self) -> impl Iterator<Item = usize> {
        self.shape.iter().map(|&shape| self.shapes[shape as usize].size as usize)
    }

    /// Level 1, without its parents. There a class's size settles its shape.
    fn of_sizes(sizes: &[u32]) -> Level {
        let mut known = vec![None; sizes.iter().max().map_or(0, |&most| most as usize + 1)];
        let mut level = Level::default();
        for &size in sizes {
            level.push(*known[size as usize].get_or_insert(level.shapes.len() as u32), || Shape {
                size: size.into(),
                count: 0.0,
                children: vec![(0, size.into())],
            });
        }
        level
    }

    /// The level above, without its parents.
    fn above(&self) -> Level {
        let (mut known, mut level) = (FxHashMap::default(), Level::default());
        let mut shapes = self.shape.clone();
        let mut rest = shapes.as_mut_slice();
        for siblings in self.parent.chunk_by(|a, b| a == b) {
            let children;
            (children, rest) = rest.split_at_mut(siblings.len());
            children.sort_unstable();
            let shape = *known.entry(&*children).or_insert(level.shapes.len() as u32);
            level.push(shape, || self.shape_of(children));
        }
        level
    }

    /// Adds a class. Its shape is described only if it is a new one.
    fn push(&mut self, shape: u32, describe: impl FnOnce() -> Shape) {
        if shape as usize == self.shapes.len() {
            self.shapes.push(describe());
        }
        self.shapes[shape as usize].count += 1.0;
        self.shape.push(shape);
    }

    fn shape_of(&self, sorted_children: &[u32]) -> Shape {
        let runs = sorted_children.chunk_by(|a, b| a == b);
        let children: Vec<_> = runs.map(|run| (run[0] as usize, run.len() as f64)).collect();
        let size = children.iter().map(|&(child, times)| times * self.shapes[child].size).sum();
        Shape { size, count: 0.0, children }
    }
}

/// Who is grouped with whom: the levels from the observations up to the single class at the top.
pub struct Design {
    pub(super) levels: Vec<Level>,
    /// The rows, class after class, unless they came in that order. Values must be put in it.
    pub order: Option<Vec<u32>>,
}

impl Design {
    /// From columns of labels, coarsest first. A label counts only inside its parent class. A last
    /// column that merely names the single observations adds no stage.
    pub fn new(columns: &[&[i64]]) -> Result<Self> {
        let n = columns.first().map_or(0, |column| column.len());
        if n == 0 || n > i32::MAX as usize || columns.iter().any(|column| column.len() != n) {
            let text = "each stage needs the same number of labels, from 1 to 2,147,483,647";
            return Err(Error::Data(text.into()));
        }
        // One row stands for each run of equal labels.
        let starts = runs(columns, n);
        let labels: Vec<_> = columns.iter().map(|column| Labels::new(column, &starts)).collect();
        let (order, mut parents) = sorted_classes(&labels, starts.len())?;
        if parents[1].len() == n {
            parents.remove(0);
        }
        let rows_of = |&run: &u32| {
            starts[run as usize]..starts.get(run as usize + 1).map_or(n as u32, |&end| end)
        };
        let in_order = order.is_sorted();
        let runs: Vec<_> = order.iter().map(rows_of).collect();
        let mut sizes = vec![0; parents.get(1).map_or(1, Vec::len)];
        runs.iter()
            .zip(parents.remove(0))
            .for_each(|(run, class)| sizes[class as usize] += run.len() as u32);
        let single = Shape { size: 1.0, count: n as f64, children: Vec::new() };
        let observations = Level { shapes: vec![single], ..Level::default() };
        let mut levels = vec![observations, Level::of_sizes(&sizes)];
        for (j, parent) in (1..).zip(parents) {
            levels[j].parent = parent;
            levels.push(levels[j].above());
        }
        let order = (!in_order).then(|| {
            let mut rows = Vec::with_capacity(n);
            runs.into_iter().flatten().for_each(|row| rows.push(row));
            rows
        });
        Ok(Self { levels, order })
    }

    pub fn rows(&self) -> usize {
        self.levels[0].shapes[0].count as usize
    }

    pub fn stages(&self) -> usize {
        self.levels.len() - 1
    }

    /// The number of classes at each level, from n down to 1.
    pub fn counts(&self) -> Vec<usize> {
        [self.rows()]
            .into_iter()
            .chain(self.levels[1..].iter().map(|level| level.shape.len()))
            .collect()
    }

    /// The class of each row in `order`, at the levels h-1 down to 1, one level after another.
    pub fn classes(&self) -> Vec<i32> {
        let mut classes = Vec::with_capacity((self.stages() - 1) * self.rows());
        for level in self.levels[1..self.stages()].iter().rev() {
            (0..)
                .zip(level.sizes())
                .for_each(|(class, size)| classes.extend(repeat_n(class, size)));
        }
        classes
    }

    /// The sum of `term(shape, size, parent's size)` over the classes of a level.
    pub(super) fn sum(&self, level: usize, term: impl Fn(usize, f64, f64) -> f64) -> f64 {
        let shapes = &self.levels[level].shapes;
        let inside = |parent: &Shape| -> f64 {
            let terms = parent.children.iter();
            terms.map(|&(child, times)| times * term(child, shapes[child].size, parent.size)).sum()
        };
        self.levels[level + 1].shapes.iter().map(|parent| parent.count * inside(parent)).sum()
    }
}
