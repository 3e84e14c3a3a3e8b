//! A small stand-in for many lags, on which a search can afford many starts.
//!
//! Lags that are nearly equal are pooled, in cells that grow with the lag.

use rustc_hash::FxHashMap;

use super::{pair_sums::PairSums, sizes::spread, sums::Sums};
use crate::Result;

/// A sketch aims to have no more lags than this.
const SMALL: usize = 1500;
/// Fewer lags than this are their own sketch. A criterion with many minima needs up to `SMALL`.
const TINY: usize = 256;
/// About this many lags are read.
const READ: usize = 60_000;
const MOST_BATCHES: usize = 48;

/// The sketch, or nothing if the lags are already few for a criterion that may be `rough`.
pub fn sketch(sums: &PairSums, rough: bool) -> Result<Option<PairSums>> {
    let few = if rough { SMALL } else { TINY };
    if sums.batches() == 0 || (sums.batches() == 1 && sums.batch(0).len() <= few) {
        return Ok(None);
    }
    let chosen: Vec<usize> = spread(sums.batches(), MOST_BATCHES).collect();
    let (mut pool, mut errors) = (Pool::new(sums.longest, 3), false);
    for &index in &chosen {
        let batch = sums.batch(index);
        // Collapsed lags differ too much in weight to be sampled.
        let stride =
            if batch.count.is_empty() { (batch.len() * chosen.len() / READ) | 1 } else { 1 };
        (0..batch.len()).step_by(stride).for_each(|i| pool.add(Cell::of(&batch, i)));
        errors |= !batch.errors[0].is_empty();
    }
    while pool.cells.len() > SMALL && pool.bits > 0 {
        let finer = std::mem::take(&mut pool.cells);
        pool.bits -= 1;
        finer.into_values().for_each(|cell| pool.add(cell));
    }
    let cells: Vec<Cell> = pool.cells.into_values().collect();
    let column = |wanted: bool, entry: &dyn Fn(&Cell) -> f64| {
        if wanted { cells.iter().map(entry).collect() } else { Vec::new() }
    };
    let geometry = sums.needs.geometry;
    let pooled = Sums {
        pairs: sums.pairs,
        weight: None,
        distance: column(true, &|cell| cell.distance / cell.count),
        time: column(geometry.temporal, &|cell| cell.time / cell.count),
        axes: [0, 1, 2].map(|k| column(k < geometry.axes, &|cell| cell.axis(k))),
        count: column(true, &|cell| cell.count),
        differences: column(true, &|cell| cell.differences),
        squares: [0, 1].map(|k| column(sums.needs.squares, &|cell| cell.squares[k])),
        errors: [0, 1].map(|k| column(errors, &|cell| cell.errors[k] / cell.count)),
    };
    PairSums::stored(vec![pooled], sums.needs).map(Some)
}

/// The columns of [`Sums`], each as a total over some pairs.
#[derive(Default)]
struct Cell {
    count: f64,
    distance: f64,
    time: f64,
    axes: [f64; 3],
    differences: f64,
    squares: [f64; 2],
    errors: [f64; 2],
}

impl Cell {
    /// The pairs at one lag. A lag and its opposite are the same, so its first step is upward.
    fn of(sums: &Sums, i: usize) -> Cell {
        let at = |column: &Vec<f64>| column.get(i).copied().unwrap_or(0.0);
        let (weight, time) = (sums.weight.unwrap_or(1.0), at(&sums.time));
        let (count, axes) =
            (weight * sums.count.get(i).unwrap_or(&1.0), sums.axes.each_ref().map(at));
        let signed =
            count.copysign([time].into_iter().chain(axes).find(|&x| x != 0.0).unwrap_or(1.0));
        Cell {
            count,
            distance: count * sums.distance[i],
            time: signed * time,
            axes: axes.map(|h| signed * h),
            differences: weight * sums.differences[i],
            squares: sums.squares.each_ref().map(|column| weight * at(column)),
            errors: sums.errors.each_ref().map(|column| count * at(column)),
        }
    }

    fn add(&mut self, other: &Cell) {
        self.count += other.count;
        self.distance += other.distance;
        self.time += other.time;
        self.differences += other.differences;
        (0..3).for_each(|k| self.axes[k] += other.axes[k]);
        (0..2).for_each(|k| self.squares[k] += other.squares[k]);
        (0..2).for_each(|k| self.errors[k] += other.errors[k]);
    }

    /// A part of the mean lag, stretched back to the mean distance.
    fn axis(&self, k: usize) -> f64 {
        let length = self.axes.iter().map(|h| h * h).sum::<f64>().sqrt();
        if length > 0.0 { self.axes[k] / length * self.distance / self.count } else { 0.0 }
    }
}

struct Pool {
    /// The unit of distance, chosen so that no round lag lies on the edge of a cell.
    unit: f64,
    /// A doubling of the lag is cut into 2^bits cells.
    bits: u32,
    cells: FxHashMap<[i16; 6], Cell>,
}

impl Pool {
    fn new(longest: f64, bits: u32) -> Self {
        let unit = if longest > 0.0 { 1.037 * longest } else { 1.0 };
        Pool { unit, bits, cells: FxHashMap::default() }
    }

    fn add(&mut self, cell: Cell) {
        let size =
            |total: f64, bits: u32| ((total / cell.count).abs().to_bits() >> (52 - bits)) as i16;
        let steps = f64::from(1 << self.bits) * 1.07 / cell.distance;
        let [x, y, z] = cell.axes.map(|h| (h * steps) as i16);
        let (lag, time) =
            (size(cell.distance / self.unit, self.bits), size(1.037 * cell.time, self.bits));
        let key = [lag, time, x, y, z, size(cell.errors[0] + cell.errors[1], 0)];
        self.cells.entry(key).or_default().add(&cell);
    }
}
