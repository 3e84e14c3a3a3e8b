//! Pairs on a network or a grid, in classes that each share one lag.
//!
//! A class is a shift between sites together with a shift in time. Its pairs lie in runs of
//! consecutive cells, so its sums are a few vector loops, gaps or not.

use std::ops::Range;

use super::sizes::TASK;
use crate::geometry::{GAP, Lattice, Point};
use crate::vector;

/// A task holds classes with about this many pairs in all.
const PAIRS_IN_TASK: usize = 1 << 19;

/// `len` pairs: `from` with `to`, `from + 1` with `to + 1`, and so on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Run {
    pub from: usize,
    pub to: usize,
    pub len: usize,
}

/// Pairs of sites with one lag: on a grid a box of them, and on a network a single pair.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SiteShift {
    pub from: usize,
    pub to: usize,
    /// The size of the box along x, y and z.
    pub extent: [usize; 3],
    pub lag: Point,
}

/// The pairs of times with one signed lag.
#[derive(Debug, Clone, PartialEq)]
pub struct TimeShift {
    pub lag: f64,
    pub runs: Vec<Run>,
    /// That of the pairs in every class that takes this shift.
    pub weight: f64,
}

pub struct Shifts {
    pub lattice: Lattice,
    pub sites: Vec<SiteShift>,
    pub times: Vec<TimeShift>,
    /// Positions in `sites` and in `times`.
    pub classes: Vec<[u32; 2]>,
    /// The classes of each task, which share one weight.
    pub tasks: Vec<Range<usize>>,
    cells: usize,
}

impl Shifts {
    pub(super) fn new(
        lattice: Lattice,
        sites: Vec<SiteShift>,
        times: Vec<TimeShift>,
        classes: Vec<[u32; 2]>,
    ) -> Self {
        let spans: Vec<usize> =
            times.iter().map(|t| t.runs.iter().map(|run| run.len).sum()).collect();
        let (mut tasks, mut start, mut in_task, mut cells) = (Vec::new(), 0, 0, 0);
        for (end, &[site, time]) in (1..).zip(&classes) {
            in_task += sites[site as usize].extent.iter().product::<usize>() * spans[time as usize];
            let next = classes.get(end).map(|class| times[class[1] as usize].weight);
            let last = next != Some(times[time as usize].weight);
            if in_task >= PAIRS_IN_TASK || end - start >= TASK || last {
                tasks.push(start..end);
                (start, cells, in_task) = (end, cells + in_task, 0);
            }
        }
        Shifts { lattice, sites, times, classes, tasks, cells }
    }

    /// The number of pairs if there were no gaps.
    pub(super) fn size(&self) -> f64 {
        self.cells as f64
    }

    #[inline(always)]
    pub fn shifts(&self, class: usize) -> (&SiteShift, &TimeShift) {
        let [site, time] = self.classes[class];
        (&self.sites[site as usize], &self.times[time as usize])
    }

    pub(super) fn weight(&self, task: usize) -> f64 {
        self.shifts(self.tasks[task].start).1.weight
    }

    pub fn lag(&self, class: usize) -> Point {
        let (site, time) = self.shifts(class);
        [site.lag[0], site.lag[1], site.lag[2], time.lag]
    }

    /// Whether two classes join the same sites at opposite time lags.
    #[inline]
    pub(super) fn mirror(&self, a: usize, b: usize) -> bool {
        self.classes[a][0] == self.classes[b][0] && self.shifts(a).1.lag == -self.shifts(b).1.lag
    }

    /// Calls `visit` with each run of cells in a class.
    #[inline(always)]
    pub fn runs(&self, class: usize, mut visit: impl FnMut(Run)) {
        let ((site, time), times) = (self.shifts(class), self.lattice.times.len());
        let [nx, ny, _] = self.lattice.grid.as_ref().map_or([1; 3], |grid| grid.shape);
        // Without time, cells are consecutive along x instead.
        let (separate, joined) = if times == 1 { (1, site.extent[0]) } else { (site.extent[0], 1) };
        for z in 0..site.extent[2] {
            for y in 0..site.extent[1] {
                for x in 0..separate {
                    let moved = (z * ny + y) * nx + x;
                    let (from, to) = ((site.from + moved) * times, (site.to + moved) * times);
                    for run in &time.runs {
                        visit(Run {
                            from: from + run.from,
                            to: to + run.to,
                            len: joined * run.len,
                        });
                    }
                }
            }
        }
    }

    #[inline]
    pub(super) fn visit(&self, task: usize, mut visit: impl FnMut(usize, usize)) {
        let rows = &self.lattice.rows;
        for class in self.tasks[task].clone() {
            self.runs(class, |Run { from, to, len }| {
                for (&a, &b) in rows[from..from + len].iter().zip(&rows[to..]) {
                    if a != GAP && b != GAP {
                        visit(a as usize, b as usize);
                    }
                }
            });
        }
    }

    /// The count of a class, Σ (a − b)², and if `squares` then Σ (a² + b²), over values by cell.
    pub(super) fn sums(&self, class: usize, cells: &[f64], gaps: bool, squares: bool) -> [f64; 3] {
        let present = |x: f64| if x.is_nan() { 0.0 } else { x };
        vector::run(
            #[inline(always)]
            |math| {
                let mut sums = [0.0; 3];
                self.runs(
                    class,
                    #[inline(always)]
                    |Run { from, to, len }| {
                        let (a, b) = (&cells[from..from + len], &cells[to..to + len]);
                        if gaps {
                            let one = |x: f64| if x.is_nan() { 0.0 } else { 1.0 };
                            sums[0] += math.fold(a, b, |n, a, b| n + one(a - b));
                            sums[1] +=
                                math.fold(a, b, |sum, a, b| sum + present((a - b) * (a - b)));
                        } else {
                            sums[0] += len as f64;
                            sums[1] += math.fold(a, b, |sum, a, b| sum + (a - b) * (a - b));
                        }
                        if squares {
                            sums[2] += math.fold(a, b, |sum, a, b| sum + present(a * a + b * b));
                        }
                    },
                );
                sums
            },
        )
    }
}
