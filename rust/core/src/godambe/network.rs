//! The pairs of a network without gaps, as one pattern for each time lag.

use crate::geometry::GAP;
use crate::pairs::{Pairs, Run};

/// The same pairs of sites recur at each of some times, always with the same lag.
pub struct TimeLag {
    /// The positions of the earlier times.
    pub times: Vec<usize>,
    /// The rows of the pairs at the first of those times, the earlier row first.
    pub rows: Vec<[usize; 2]>,
    pub weight: f64,
}

pub struct Network {
    pub times: Vec<f64>,
    /// The row at each site and time, site after site.
    pub table: Vec<u32>,
    pub lags: Vec<TimeLag>,
}

impl Network {
    /// Nothing unless these are whole lags of at most `most_sites`, each seen at every time.
    pub fn of(pairs: &Pairs, most_sites: usize) -> Option<Network> {
        let Pairs::Shifts(shifts) = pairs else { return None };
        let (table, times) = (&shifts.lattice.rows, &shifts.lattice.times);
        if times.len() == 1 || shifts.lattice.sites.len() > most_sites || table.contains(&GAP) {
            return None;
        }
        let earlier = |run: &Run| run.from.min(run.to)..run.from.min(run.to) + run.len;
        let mut lags: Vec<TimeLag> = (shifts.times.iter())
            .map(|shift| (shift.runs.iter().flat_map(earlier).collect(), shift.weight))
            .map(|(times, weight)| TimeLag { times, rows: Vec::new(), weight })
            .collect();
        for (class, &[_, time]) in shifts.classes.iter().enumerate() {
            let (shift, lag) = (shifts.shifts(class).1, &mut lags[time as usize]);
            shifts.runs(class, |Run { from, to, .. }| {
                let ends = if shift.lag < 0.0 { [to, from] } else { [from, to] };
                if ends[0] % times.len() == lag.times[0] {
                    lag.rows.push(ends.map(|cell| table[cell] as usize));
                }
            });
        }
        lags.retain(|lag| !lag.rows.is_empty());
        Some(Network { times: times.clone(), table: table.clone(), lags })
    }
}
