//! Rows in max-min order, each with its nearest earlier rows.

use super::candidates::{Candidates, Ruler};
use super::{Embedding, maxmin_order};
use crate::geometry::{KdTree, Marks, Point, Sites};
use crate::model::Evaluator;
use crate::{Result, parallel};

/// Up to this many points of the tree, of which about half seek neighbours, share their candidates.
const BLOCK: usize = 64;
/// Each task takes this many blocks.
const TASK: usize = 48;

/// A *position* is a place in the order, and a *row* is a place among the caller's sites.
#[derive(Debug, Clone)]
pub struct Sequence {
    /// The row at each position.
    pub order: Vec<u32>,
    /// The place and time at each position.
    pub points: Vec<Point>,
    /// The marks at each position, one after another.
    marks: Vec<f64>,
    /// Every position, with near ones together. Work done in this order finds its rows in the cache.
    pub tour: Vec<u32>,
    /// The most neighbours that a position has.
    pub count: usize,
    neighbours: Vec<u32>,
}

impl Sequence {
    /// Orders the sites in the model's metric. `tie_break` sorts repeats, and may be empty.
    pub fn new(at: &Evaluator, sites: &Sites, tie_break: &[f64], count: usize) -> Result<Self> {
        let count = count.min(sites.len().saturating_sub(1));
        let embedding = Embedding::new(at, sites, count);
        let places: Vec<Point> = sites.points().map(|point| embedding.place(&point)).collect();
        let order = maxmin_order(&places, tie_break)?;
        let places: Vec<Point> = order.iter().map(|&row| places[row as usize]).collect();
        let (neighbours, tour) = earlier_neighbours(&places, count)?;
        let points = order.iter().map(|&row| sites.point(row as usize)).collect();
        let marks = order.iter().flat_map(|&row| sites.marks.of(row as usize)).copied().collect();
        Ok(Sequence { order, points, marks, tour, count, neighbours })
    }

    pub fn len(&self) -> usize {
        self.order.len()
    }

    pub fn is_empty(&self) -> bool {
        self.order.is_empty()
    }

    pub fn marks(&self) -> Marks<'_> {
        Marks { values: &self.marks, width: self.marks.len() / self.len().max(1) }
    }

    /// The positions of the nearest earlier rows, the nearest first.
    #[inline(always)]
    pub fn neighbours(&self, position: usize) -> &[u32] {
        &self.neighbours[position * self.count..][..self.count.min(position)]
    }

    /// The rows of a table that is stored by position, in the order of the tour.
    pub fn along_tour<'t, T>(&self, table: &'t mut [T], width: usize) -> Vec<&'t mut [T]> {
        let mut rows: Vec<_> = table.chunks_mut(width).collect();
        self.tour.iter().map(|&own| std::mem::take(&mut rows[own as usize])).collect()
    }
}

/// `count` slots for each point's nearest earlier points, and a tour of the points.
///
/// The search is in a tree of at most twice the earlier points.
pub fn earlier_neighbours(places: &[Point], count: usize) -> Result<(Vec<u32>, Vec<u32>)> {
    let mut neighbours = vec![0; places.len() * count];
    let mut tour: Vec<u32> = (0..places.len() as u32).collect();
    let (ruler, mut end) = (Ruler::new(places), places.len());
    while end > 1 && count > 0 {
        let (tree, start) = (KdTree::new(places[..end].iter().copied()), end / 2);
        let mut rows: Vec<_> = neighbours[start * count..end * count].chunks_mut(count).collect();
        let (mut blocks, mut stops) = (Vec::new(), tour[start..end].iter_mut());
        tree.blocks(
            BLOCK,
            |_, _| true,
            |entries, _| {
                let positions = tree.entries()[entries].iter().map(|entry| entry.1);
                let mut block = Vec::with_capacity(BLOCK);
                for (own, stop) in positions.filter(|&own| own as usize >= start).zip(&mut stops) {
                    *stop = own;
                    block.push((own, std::mem::take(&mut rows[own as usize - start])));
                }
                blocks.push(block);
            },
        );
        parallel::each(blocks.chunks_mut(TASK), |blocks| {
            let mut candidates = Candidates::new(&tree, places, ruler, count);
            blocks.iter_mut().for_each(|block| candidates.choose(block));
            Ok(())
        })?;
        end = start;
    }
    Ok((neighbours, tour))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::lag;
    use crate::random::uniform;

    #[test]
    fn the_search_agrees_with_brute_force_on_awkward_designs() {
        let u = |k: u64, axis: u64| uniform(4 * k + axis);
        let designs: [&dyn Fn(u64) -> Point; 5] = [
            &|k| [u(k, 0), u(k, 1), 0.0, 0.0],
            &|k| [0, 1, 2, 3].map(|axis| u(k, axis)),
            &|k| [u(k, 0).powi(9), u(k % 7, 1) + 1e-5 * u(k, 1), 0.0, 0.0],
            &|k| [(k % 31) as f64, (k % 23) as f64, 0.0, 0.0],
            &|_| [1.0; 4],
        ];
        for (design, count) in designs.iter().flat_map(|d| [1, 30, 100].map(|count| (d, count))) {
            let places: Vec<Point> = (0..1500).map(design).collect();
            let (ruler, (found, mut tour)) =
                (Ruler::new(&places), earlier_neighbours(&places, count).unwrap());
            for own in (0..places.len()).step_by(7) {
                let size = |&other: &u32| ruler.measure(lag(&places[own], &places[other as usize]));
                let mut earlier: Vec<u32> = (0..own as u32).collect();
                earlier.sort_by_cached_key(|other| size(other).to_bits());
                earlier.truncate(count);
                assert_eq!(found[own * count..][..earlier.len()], earlier);
            }
            tour.sort_unstable();
            assert!(tour.into_iter().eq(0..1500));
        }
    }
}
