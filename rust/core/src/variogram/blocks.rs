//! The variogram by distance of scattered sites, a block of the k-d tree against another.
//!
//! One vector loop writes the distances and differences of two blocks. Their boxes leave only a
//! few bins that those pairs can fall in, and a second loop makes a masked sum for each.

use std::ops::Range;

use super::{PARTS, Table, Values, too_many_pairs};
use crate::geometry::{Bounds, KdTree, Sites, TIME};
use crate::pairs::{MOST_PAIRS, spread};
use crate::vector::{self, Math};
use crate::{Result, parallel};

/// The most rows in a block. The pairs of two blocks then fit in the first cache.
const BLOCK: usize = 40;
const LANES: usize = 8;
/// With more candidate bins than this, looking up each pair's bin is quicker than the masks.
const MOST_MASKS: usize = 32;
const MOST_BINS: usize = 4096;

type Lanes = [f64; LANES];

/// Partial sums of one bin: the count, the distances and the terms.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Partial([Lanes; 3]);

/// The distance and the term of each pair of two blocks.
#[repr(align(64))]
struct Batch {
    distance: [f64; BLOCK * BLOCK + LANES],
    term: [f64; BLOCK * BLOCK + LANES],
}

struct Scattered<'a> {
    tree: KdTree,
    /// x, y, z and the value, in the tree's order, with room to read a vector past the end.
    columns: [Vec<f64>; 4],
    edges: &'a [f64],
    robust: bool,
}

pub(super) fn suit(edges: &[f64], values: &Values) -> bool {
    values.variables() == 1 && values.errors.is_none() && edges.len() <= MOST_BINS
}

pub(super) fn sums(sites: &Sites, values: &Values, edges: &[f64]) -> Result<Table> {
    if size(sites, edges[edges.len() - 1]) > 10.0 * MOST_PAIRS {
        return Err(too_many_pairs(sites.len()));
    }
    let data = Scattered::new(sites, values, edges);
    let mut blocks = Vec::new();
    data.tree.blocks(BLOCK, |_, _| true, |rows, bounds| blocks.push((rows, *bounds)));
    // Early blocks have the most partners, so each part takes some from everywhere.
    let parts = blocks.len().div_ceil(8).min(PARTS);
    let tables = parallel::each(0..parts, |part| {
        let mut partials = vec![Partial::default(); edges.len()];
        for (rows, bounds) in blocks.iter().skip(part).step_by(parts) {
            parallel::checkpoint()?;
            data.add_later_blocks(rows, bounds, &mut partials);
        }
        let mut table = Table::new(edges.len(), 1, false);
        for (row, partial) in table.numbers.chunks_exact_mut(table.width).zip(partials) {
            let [count, distance, term] = partial.0.map(|lanes| lanes.iter().sum());
            row.copy_from_slice(&[count, distance, 0.0, count, distance, term]);
        }
        Ok(table)
    })?;
    Ok(tables.iter().fold(Table::new(edges.len(), 1, false), Table::plus))
}

/// About how many pairs lie within reach, judged from a few rows against a few thousand.
fn size(sites: &Sites, reach: f64) -> f64 {
    let n = sites.len();
    let pairs = spread(n, 15).flat_map(|i| spread(n, 2000).map(move |j| (i, j)));
    let (near, all) = pairs.filter(|(i, j)| i != j).fold((0.0, 1.0), |(near, all), (i, j)| {
        (near + f64::from(super::measured(sites, i, j).1 <= reach), all + 1.0)
    });
    near / all * 0.5 * (n as f64).powi(2)
}

/// The least and the greatest distance between points of two boxes, with room for rounding.
fn distances(a: &Bounds, b: &Bounds) -> (f64, f64) {
    let (mut near, mut far) = (0.0, 0.0);
    for axis in 0..TIME {
        let (above, below) = (b.low[axis] - a.high[axis], a.low[axis] - b.high[axis]);
        near += above.max(below).max(0.0).powi(2);
        far += above.min(below).powi(2);
    }
    (f64::sqrt(near) * (1.0 - 1e-15), f64::sqrt(far) * (1.0 + 1e-15))
}

impl<'a> Scattered<'a> {
    fn new(sites: &Sites, values: &Values, edges: &'a [f64]) -> Self {
        let tree = KdTree::new(sites.points().map(|[x, y, z, _]| [x, y, z, 0.0]));
        let columns = std::array::from_fn(|axis| {
            let entries = tree.entries().iter().map(|&(point, row)| match axis {
                0..3 => point[axis],
                _ => values.columns[0][row as usize],
            });
            entries.chain([0.0; LANES]).collect()
        });
        Scattered { tree, columns, edges, robust: values.robust }
    }

    /// Adds the pairs within a block, and those between it and each later block.
    fn add_later_blocks(&self, rows: &Range<usize>, bounds: &Bounds, partials: &mut [Partial]) {
        let reach = self.edges[self.edges.len() - 1];
        let mut batch = Batch { distance: [0.0; _], term: [0.0; _] };
        let wanted = |others: &Range<usize>, around: &Bounds| {
            others.end > rows.start && distances(bounds, around).0 <= reach
        };
        self.tree.blocks(BLOCK, wanted, |others, around| {
            let (near, far) = distances(bounds, around);
            let bins = self.bin(near)..self.edges.len().min(self.bin(far) + 1);
            vector::run(
                #[inline(always)]
                |math| {
                    let len = self.fill(math, rows.clone(), others, &mut batch);
                    self.add(&batch.distance[..len], &batch.term[..len], bins, partials);
                },
            );
        });
    }

    #[inline(always)]
    fn bin(&self, distance: f64) -> usize {
        self.edges.partition_point(|&edge| edge < distance)
    }

    /// Writes the pairs, and pads them with NaN to whole vectors. Returns the padded length.
    #[inline(always)]
    fn fill(&self, math: Math, rows: Range<usize>, others: Range<usize>, out: &mut Batch) -> usize {
        let ([x, y, z, value], mut len) = (&self.columns, 0);
        let (x, y, z, value) = (&x[..], &y[..x.len()], &z[..x.len()], &value[..x.len()]);
        for i in rows {
            let (from, first) = ([x[i], y[i], z[i], value[i]], others.start.max(i + 1));
            // A row's last vector may run over. The next row overwrites what it left.
            for j in (first..others.end).step_by(LANES) {
                let (x, y, z, value) = (load(x, j), load(y, j), load(z, j), load(value, j));
                let (mut distance, mut term) = ([0.0; LANES], [0.0; LANES]);
                for k in 0..LANES {
                    let (dx, dy, dz) = (x[k] - from[0], y[k] - from[1], z[k] - from[2]);
                    distance[k] = math.fma(dz, dz, math.fma(dy, dy, dx * dx)).sqrt();
                    term[k] = (value[k] - from[3]) * (value[k] - from[3]);
                }
                store(&mut out.distance, len + j - first, distance);
                store(&mut out.term, len + j - first, term);
            }
            len += others.end - first;
        }
        store(&mut out.distance, len, [f64::NAN; LANES]);
        if self.robust {
            for term in &mut out.term[..len] {
                *term = term.sqrt().sqrt();
            }
        }
        len.next_multiple_of(LANES)
    }

    #[inline(always)]
    fn add(&self, distance: &[f64], term: &[f64], bins: Range<usize>, partials: &mut [Partial]) {
        if bins.len() > MOST_MASKS {
            for (&distance, &term) in distance.iter().zip(term).filter(|pair| !pair.0.is_nan()) {
                if let Some(Partial([n, d, t])) = partials.get_mut(self.bin(distance)) {
                    (n[0], d[0], t[0]) = (n[0] + 1.0, d[0] + distance, t[0] + term);
                }
            }
            return;
        }
        let (distance, term) = (distance.as_chunks::<LANES>().0, term.as_chunks::<LANES>().0);
        for bin in bins {
            let (lower, upper) =
                (if bin == 0 { -1.0 } else { self.edges[bin - 1] }, self.edges[bin]);
            let [mut n, mut d, mut t] = partials[bin].0;
            for (distance, term) in distance.iter().zip(term) {
                for k in 0..LANES {
                    let inside = (lower < distance[k]) & (distance[k] <= upper);
                    let kept =
                        |x: f64| f64::from_bits(x.to_bits() & u64::from(inside).wrapping_neg());
                    n[k] += kept(1.0);
                    d[k] += kept(distance[k]);
                    t[k] += kept(term[k]);
                }
            }
            partials[bin].0 = [n, d, t];
        }
    }
}

#[inline(always)]
fn load(column: &[f64], start: usize) -> Lanes {
    column[start..start + LANES].try_into().expect("the slice is one vector long")
}

/// An assignment, since `copy_from_slice` may stay a call in the middle of the hot loop.
#[inline(always)]
fn store(column: &mut [f64], start: usize, lanes: Lanes) {
    *column[start..].first_chunk_mut().expect("there is room for one more vector") = lanes;
}
