//! The tree of classes.
//!
//! Two classes have the same *shape* if they branch in the same way all the way down. Whatever
//! does not depend on the values is the same for both, and is worked out once for the shape.
//! Even a very large survey has few shapes.

use rustc_hash::FxHashMap;

use super::labels::{Labels, runs, sorted_rows};
use crate::{Error, Result, parallel};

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
    /// Each class's class in the level above. Level 0 is in the order of the rows.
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

    /// The level above, without its parents. `parent` must be in ascending order.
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
        let order = sorted_rows(&labels, starts.len());
        let mut parents = parents(&labels, &order)?;
        if parents[1].len() == n {
            parents.remove(0);
        }
        let (mut of_row, mut sizes) =
            (vec![u32::MAX; n], vec![0; parents.get(1).map_or(1, Vec::len)]);
        let mut of_run = vec![0; order.len()];
        order.iter().zip(parents.remove(0)).for_each(|(&run, class)| of_run[run as usize] = class);
        starts.iter().zip(of_run).for_each(|(&row, class)| of_row[row as usize] = class);
        let mut current = 0;
        for class in &mut of_row {
            current = if *class == u32::MAX { current } else { *class };
            *class = current;
            sizes[current as usize] += 1;
        }
        let single = Shape { size: 1.0, count: n as f64, children: Vec::new() };
        let observations = Level { parent: of_row, shape: Vec::new(), shapes: vec![single] };
        let mut levels = vec![observations, Level::of_sizes(&sizes)];
        for (j, parent) in (1..).zip(parents) {
            levels[j].parent = parent;
            levels.push(levels[j].above());
        }
        Ok(Self { levels })
    }

    pub fn stages(&self) -> usize {
        self.levels.len() - 1
    }

    /// The number of classes at each level, from n down to 1.
    pub fn counts(&self) -> Vec<usize> {
        self.levels.iter().map(|level| level.parent.len().max(1)).collect()
    }

    /// Each row's class at the levels h-1 down to 1, one level after another.
    pub fn classes(&self) -> Vec<i32> {
        let of_row = &self.levels[0].parent;
        let mut classes = Vec::with_capacity((self.stages() - 1) * of_row.len());
        for top in (1..self.stages()).rev() {
            let mut ancestor: Vec<u32> = (0..self.levels[top].shape.len() as u32).collect();
            for level in self.levels[1..top].iter().rev() {
                ancestor = level.parent.iter().map(|&up| ancestor[up as usize]).collect();
            }
            classes.extend(of_row.iter().map(|&class| ancestor[class as usize] as i32));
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

/// For each level from 0 to h-1, the parent of each class, all numbered in the order of `rows`.
fn parents(columns: &[Labels], rows: &[u32]) -> Result<Vec<Vec<u32>>> {
    let mut class = vec![0_u32; rows.len()];
    let mut parents = Vec::new();
    for column in columns {
        parallel::checkpoint()?;
        let mut parent = vec![0; rows.len()];
        let (mut last, mut current) = ((0, column.codes[rows[0] as usize]), 0);
        for (class, &row) in class.iter_mut().zip(rows) {
            let key = (*class, column.codes[row as usize]);
            current += usize::from(key != last);
            (parent[current], *class, last) = (key.0, current as u32, key);
        }
        parent.truncate(current + 1);
        parents.push(parent);
    }
    parents.push(class);
    parents.reverse();
    Ok(parents)
}
