//! An order of the rows in which each band is compact, and each row has a close one before it.

use super::line::TILE;
use crate::geometry::{Point, canonical_order, lag, squared_length};

pub struct Order {
    /// The caller's row at each place, and the place of each of the caller's rows.
    pub rows: Vec<u32>,
    pub places: Vec<u32>,
    /// The nearest earlier place in the same band, or itself if it is the first.
    pub parents: Vec<usize>,
}

impl Order {
    /// Bands follow a space-filling curve. Inside each, Prim's rule grows the shortest tree.
    pub fn new(points: &[Point]) -> Self {
        let (mut rows, mut parents) = (canonical_order(points, &[]), Vec::new());
        for band in rows.chunks_mut(TILE) {
            let first = parents.len();
            let mut waiting: Vec<_> = band.iter().map(|&row| (f64::INFINITY, first, row)).collect();
            for slot in band {
                let nearest =
                    (0..waiting.len()).min_by(|&a, &b| waiting[a].0.total_cmp(&waiting[b].0));
                let (_, parent, row) = waiting.swap_remove(nearest.unwrap_or(0));
                for other in &mut waiting {
                    let far = squared_length(lag(&points[row as usize], &points[other.2 as usize]));
                    if far < other.0 {
                        (other.0, other.1) = (far, parents.len());
                    }
                }
                *slot = row;
                parents.push(parent);
            }
        }
        let mut places = vec![0; rows.len()];
        rows.iter().zip(0..).for_each(|(&row, place)| places[row as usize] = place);
        Order { rows, places, parents }
    }

    pub fn place(&self, pair: [u32; 2]) -> (usize, usize) {
        (self.places[pair[0] as usize] as usize, self.places[pair[1] as usize] as usize)
    }
}
