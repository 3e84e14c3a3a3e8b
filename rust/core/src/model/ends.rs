//! The marks of the two sites of each lag, for a model that varies from place to place.

use super::LagBlock;
use crate::geometry::Point;
use crate::vector::{BLOCK, Lanes, Row};

/// For the first and for the second site of a block of lags, a row for each mark.
#[derive(Default)]
pub struct Ends([Vec<Row>; 2]);

impl Ends {
    /// Those of typical sites, whose marks are all zero.
    pub fn typical(marks: usize) -> Self {
        Ends([vec![Row::ZERO; marks], vec![Row::ZERO; marks]])
    }

    #[inline(always)]
    pub fn set(&mut self, place: usize, marks: [&[f64]; 2]) {
        for (rows, marks) in self.with_room(marks[0].len()).iter_mut().zip(marks) {
            rows.iter_mut().zip(marks).for_each(|(row, &mark)| row[place % BLOCK] = mark);
        }
    }

    /// The same for one vector of lags after another. Sites without marks cost nothing.
    #[inline(always)]
    pub fn set_lanes<'m>(&mut self, vectors: impl Iterator<Item = [&'m [Lanes]; 2]>) {
        for (k, marks) in vectors.take_while(|marks| !marks[0].is_empty()).enumerate() {
            for (rows, marks) in self.with_room(marks[0].len()).iter_mut().zip(marks) {
                rows.iter_mut().zip(marks).for_each(|(row, x)| row.as_chunks_mut().0[k] = x.0);
            }
        }
    }

    pub fn rows(&self) -> [&[Row]; 2] {
        [&self.0[0], &self.0[1]]
    }

    #[inline(always)]
    fn with_room(&mut self, marks: usize) -> &mut [Vec<Row>; 2] {
        if self.0[0].len() < marks {
            *self = Ends::typical(marks);
        }
        &mut self.0
    }
}

/// What a model is asked about: a lag alone, or a lag with the marks of its two sites.
pub trait Pair {
    fn write(self, block: &mut LagBlock, place: usize);
}

impl Pair for Point {
    #[inline(always)]
    fn write(self, block: &mut LagBlock, place: usize) {
        block.set(place, self);
    }
}

impl Pair for (Point, [&[f64]; 2]) {
    #[inline(always)]
    fn write(self, block: &mut LagBlock, place: usize) {
        block.set(place, self.0);
        if !self.1[0].is_empty() {
            block.ends.set(place, self.1);
        }
    }
}
