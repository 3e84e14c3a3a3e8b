//! A small stand-in for many lags, on which a search can afford many starts.
//!
//! Lags that are nearly equal are pooled, in cells that grow with the lag.

use rustc_hash::FxHashMap;

use super::{PairSums, Sums, spread};
use crate::Result;

/// Fewer lags than this are their own sketch, and a sketch aims to have no more.
const SMALL: usize = 1500;
/// About this many lags are read.
const READ: usize = 60_000;
const MOST_BATCHES: usize = 48;
/// The positions in `Sums::columns` of the count, and of the first that holds a mean again.
const COUNT: usize = 5;
const ERRORS: usize = 9;

/// The sketch, or nothing if the lags are already few.
pub fn sketch(sums: &PairSums) -> Result<Option<PairSums>> {
    if sums.batches() == 0 || (sums.batches() == 1 && sums.batch(0).len() <= SMALL) {
        return Ok(None);
    }
    let chosen: Vec<usize> = spread(sums.batches(), MOST_BATCHES).collect();
    let mut pool = Pool::new(sums.longest, 3);
    for &index in &chosen {
        let batch = sums.batch(index);
        // Collapsed lags differ too much in weight to be sampled.
        let stride =
            if batch.count.is_empty() { (batch.len() * chosen.len() / READ) | 1 } else { 1 };
        pool.add(&batch, stride);
    }
    let mut pooled = pool.finish();
    for bits in [2, 1, 0] {
        if pooled.len() > SMALL {
            let mut pool = Pool::new(sums.longest, bits);
            pool.add(&pooled, 1);
            pooled = pool.finish();
        }
    }
    PairSums::stored(vec![pooled], sums.needs).map(Some)
}

struct Pool {
    /// The unit of distance, chosen so that no round lag lies on the edge of a cell.
    unit: f64,
    /// A doubling of the lag is cut into 2^bits cells.
    bits: u32,
    cells: FxHashMap<[i16; 6], [f64; 11]>,
    present: [bool; 11],
}

impl Pool {
    fn new(longest: f64, bits: u32) -> Self {
        let unit = if longest > 0.0 { 1.037 * longest } else { 1.0 };
        Pool { unit, bits, cells: FxHashMap::default(), present: [false; 11] }
    }

    fn add(&mut self, sums: &Sums, stride: usize) {
        let columns = sums.columns();
        (0..11).for_each(|k| self.present[k] |= k == COUNT || !columns[k].is_empty());
        let size = |x: f64, bits: u32| (x.abs().to_bits() >> (52 - bits)) as i16;
        for i in (0..sums.len()).step_by(stride) {
            let mut entry = columns.map(|column| column.get(i).copied().unwrap_or(0.0));
            // A lag and its opposite are the same lag.
            if entry[1..COUNT].iter().find(|&&x| x != 0.0).is_some_and(|&x| x < 0.0) {
                entry[1..COUNT].iter_mut().for_each(|x| *x = -*x);
            }
            let [distance, time, x, y, z, count, .., first_error, second_error] = entry;
            let turn = |h: f64| (h / distance * f64::from(1 << self.bits) * 1.07) as i16;
            let (lag, error) =
                (size(distance / self.unit, self.bits), size(first_error + second_error, 0));
            let key = [lag, size(1.037 * time, self.bits), turn(x), turn(y), turn(z), error];
            let (cell, count) = (self.cells.entry(key).or_insert([0.0; 11]), count.max(1.0));
            entry[COUNT] = count;
            for k in 0..11 {
                cell[k] += if (COUNT..ERRORS).contains(&k) { entry[k] } else { count * entry[k] };
            }
        }
    }

    fn finish(self) -> Sums {
        let mut sums = Sums::default();
        for (k, column) in
            sums.columns_mut().into_iter().enumerate().filter(|(k, _)| self.present[*k])
        {
            let divisor =
                |cell: &[f64; 11]| if (COUNT..ERRORS).contains(&k) { 1.0 } else { cell[COUNT] };
            column.extend(self.cells.values().map(|cell| cell[k] / divisor(cell)));
        }
        // A mean lag is shorter than the mean distance, so stretch it back.
        for i in 0..sums.axes[0].len() {
            let length =
                sums.axes.iter().filter_map(|axis| axis.get(i)).map(|h| h * h).sum::<f64>().sqrt();
            let stretch = if length > 0.0 { sums.distance[i] / length } else { 1.0 };
            sums.axes.iter_mut().filter_map(|axis| axis.get_mut(i)).for_each(|h| *h *= stretch);
        }
        sums
    }
}
