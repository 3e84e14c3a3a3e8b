//! Recognises networks and grids in plain rows: data that fill a table of sites by times.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::{Bounds, Point, Sites, TIME, canonical_order};

/// A cell with no row.
pub const GAP: u32 = u32::MAX;
/// A table may have this many cells for each row.
const SPARSEST: usize = 5;

/// Evenly spaced sites. Site (z·ny + y)·nx + x lies at `step` times (x, y, z) from the first.
#[derive(Debug, Clone, PartialEq)]
pub struct Grid {
    pub shape: [usize; 3],
    pub step: [f64; 3],
}

/// Rows arranged by site and time, at most one in each cell. It does not depend on their order.
#[derive(Debug, Clone, PartialEq)]
pub struct Lattice {
    /// The places, with time zero. On a grid these are all its nodes, observed or not.
    pub sites: Vec<Point>,
    pub grid: Option<Grid>,
    /// The distinct times, rising and perhaps uneven. Data without time have the one time zero.
    pub times: Vec<f64>,
    /// The row of each cell or [`GAP`], at site · `times.len()` + time.
    pub rows: Vec<u32>,
    pub bounds: Bounds,
}

/// Numbers the distinct keys as they come.
struct Labels<K, V> {
    numbers: FxHashMap<K, u32>,
    seen: Vec<V>,
}

impl<K: Hash + Eq, V> Labels<K, V> {
    fn new() -> Self {
        Labels { numbers: FxHashMap::default(), seen: Vec::new() }
    }

    #[inline(always)]
    fn number(&mut self, key: K, value: V) -> u32 {
        *self.numbers.entry(key).or_insert_with(|| {
            self.seen.push(value);
            self.seen.len() as u32 - 1
        })
    }
}

/// A number as a hash key: the two zeros agree, and the bits that vary come lowest.
#[inline(always)]
fn key(x: f64) -> u64 {
    (x + 0.0).to_bits().swap_bytes()
}

impl Lattice {
    /// The network or grid that these rows form, if they fill a fifth of it and no cell twice.
    pub fn find(rows: &Sites) -> Option<Lattice> {
        let most = SPARSEST * rows.len();
        if rows.time.is_none() {
            let (grid, bounds) = Grid::find(rows.points(), most)?;
            let cells = rows.points().map(|point| grid.site(&bounds, &point));
            let table = fill(grid.shape.iter().product(), cells)?;
            let sites = grid.nodes(&bounds);
            return Some(Lattice {
                sites,
                grid: Some(grid),
                times: vec![0.0],
                rows: table,
                bounds,
            });
        }
        let (mut places, mut moments) = (Labels::new(), Labels::new());
        let mut labels = Vec::new();
        for [x, y, z, t] in rows.points() {
            let place = places.number((key(x), key(y), key(z)), [x, y, z, 0.0]);
            labels.push((place, moments.number(key(t), t)));
            if places.seen.len() * moments.seen.len() > most {
                return None;
            }
        }
        let (places, mut times) = (places.seen, moments.seen.clone());
        times.sort_unstable_by(f64::total_cmp);
        let rank = |t: &f64| times.partition_point(|earlier| earlier < t);
        let time_of: Vec<usize> = moments.seen.iter().map(rank).collect();

        let mut bounds = Bounds::of(places.iter().copied());
        let grid = Grid::find(places.iter().copied(), most / times.len()).map(|found| found.0);
        let (sites, site_of) = match &grid {
            Some(grid) => {
                (grid.nodes(&bounds), places.iter().map(|p| grid.site(&bounds, p)).collect())
            }
            None => in_canonical_order(&places),
        };
        (bounds.low[TIME], bounds.high[TIME]) = (*times.first()?, *times.last()?);
        let cell = |&(s, t): &(u32, u32)| site_of[s as usize] * times.len() + time_of[t as usize];
        let rows = fill(sites.len() * times.len(), labels.iter().map(cell))?;
        Some(Lattice { sites, grid, times, rows, bounds })
    }

    /// The rows' values by cell, with NaN in the gaps.
    pub fn arrange(&self, values: &[f64]) -> Vec<f64> {
        self.rows
            .iter()
            .map(|&row| if row == GAP { f64::NAN } else { values[row as usize] })
            .collect()
    }

    /// The sites that have a row at some time.
    pub fn observed_sites(&self) -> Vec<usize> {
        let series = self.rows.chunks_exact(self.times.len()).enumerate();
        series
            .filter(|(_, rows)| rows.iter().any(|&row| row != GAP))
            .map(|(site, _)| site)
            .collect()
    }
}

/// The sorted places, and the new position of each.
fn in_canonical_order(places: &[Point]) -> (Vec<Point>, Vec<usize>) {
    let order = canonical_order(places, &[]);
    let mut position = vec![0; places.len()];
    order.iter().enumerate().for_each(|(new, &old)| position[old as usize] = new);
    (order.iter().map(|&old| places[old as usize]).collect(), position)
}

/// The row in each cell, unless two rows share one.
fn fill(size: usize, cells: impl Iterator<Item = usize>) -> Option<Vec<u32>> {
    let mut rows = vec![GAP; size];
    cells.zip(0..).all(|(cell, row)| std::mem::replace(&mut rows[cell], row) == GAP).then_some(rows)
}

impl Grid {
    /// The grid of at most `most` nodes on which all the points lie, with their bounds.
    fn find(points: impl Iterator<Item = Point>, most: usize) -> Option<(Grid, Bounds)> {
        let mut axes = [Labels::new(), Labels::new(), Labels::new()];
        let (mut bounds, mut last) = (Bounds { low: [0.0; 4], high: [0.0; 4] }, [f64::NAN; 4]);
        for point in points {
            for axis in (0..TIME).filter(|&axis| point[axis] != last[axis]) {
                axes[axis].number(key(point[axis]), point[axis]);
            }
            last = point;
            if axes.iter().map(|axis| axis.seen.len()).product::<usize>() > most {
                return None;
            }
        }
        for (axis, labels) in axes.iter_mut().enumerate() {
            labels.seen.sort_unstable_by(f64::total_cmp);
            (bounds.low[axis], bounds.high[axis]) = (*labels.seen.first()?, *labels.seen.last()?);
        }
        let (mut grid, slack) = (Grid { shape: [1; 3], step: [1.0; 3] }, bounds.distance_slack());
        for (axis, Labels { seen, .. }) in axes.iter().enumerate() {
            let gaps = seen.windows(2).map(|pair| pair[1] - pair[0]);
            let Some(gap) = gaps.filter(|&gap| gap > slack).reduce(f64::min) else { continue };
            let steps = (bounds.sides()[axis] / gap).round();
            let step = bounds.sides()[axis] / steps;
            let miss = |x: f64| (x - (x / step).round() * step).abs();
            if steps >= most as f64 || seen.iter().any(|x| miss(x - seen[0]) > slack) {
                return None;
            }
            (grid.shape[axis], grid.step[axis]) = (steps as usize + 1, step);
        }
        let nodes: f64 = grid.shape.iter().map(|&side| side as f64).product();
        (nodes <= most as f64).then_some((grid, bounds))
    }

    fn site(&self, bounds: &Bounds, point: &Point) -> usize {
        (0..TIME).rev().fold(0, |site, axis| {
            let steps = ((point[axis] - bounds.low[axis]) / self.step[axis] + 0.5) as usize;
            site * self.shape[axis] + steps.min(self.shape[axis] - 1)
        })
    }

    fn nodes(&self, bounds: &Bounds) -> Vec<Point> {
        let [nx, ny, nz] = self.shape;
        let along = |axis: usize, steps: usize| bounds.low[axis] + steps as f64 * self.step[axis];
        let node =
            |s: usize| [along(0, s % nx), along(1, s / nx % ny), along(2, s / (nx * ny)), 0.0];
        (0..nx * ny * nz).map(node).collect()
    }
}
