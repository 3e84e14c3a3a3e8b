//! Which whole lags of a network or a grid a rule selects.

use super::grid_lags::{self, ladder};
use super::shifts::{Run, Shifts, SiteShift, TimeShift};
use super::{
    listed::Listed, near_and_far, nearest, rule::Rule, sizes::MOST_CLASSES, within::Within,
};
use crate::Result;
use crate::geometry::{GAP, Lattice, Point, lag};

/// On an emptier grid, too many of the default lags would find no pairs.
const FULL_ENOUGH: f64 = 0.55;
const NEAR_STATIONS: usize = 4;

/// Some shifts between sites, and the steps in time to take them at.
type Group = (Vec<SiteShift>, Vec<usize>);

/// The selected classes, or nothing if the pairs are better found one by one.
pub(super) fn select(lattice: Lattice, rule: &Rule) -> Result<Option<Shifts>> {
    let groups =
        if rule.is_default() { by_default(&lattice, rule)? } else { by_limits(&lattice, rule)? };
    let longest = rule.reach(&lattice.bounds).time;
    let (mut sites, mut times, mut classes) = (Vec::new(), Vec::new(), Vec::new());
    for (shifts, steps) in &groups {
        let Some(in_time) = time_shifts(&lattice, steps, longest) else { return Ok(None) };
        if classes.len() + shifts.len() * in_time.len() > MOST_CLASSES {
            return Ok(None);
        }
        for (site, shift) in (sites.len() as u32..).zip(shifts) {
            let once = |time: &TimeShift| shift.from != shift.to || time.lag > 0.0;
            let chosen = (times.len() as u32..).zip(&in_time).filter(|(_, time)| once(time));
            classes.extend(chosen.map(|(time, _)| [site, time]));
        }
        sites.extend_from_slice(shifts);
        times.extend(in_time);
    }
    Ok((!groups.is_empty()).then(|| Shifts::new(lattice, sites, times, classes)))
}

fn by_limits(lattice: &Lattice, rule: &Rule) -> Result<Vec<Group>> {
    let (reach, times) = (rule.reach(&lattice.bounds), &lattice.times);
    let (observed, places) = observed(lattice);
    let mut shifts = match (&lattice.grid, rule.neighbors) {
        (_, Some(_)) if times.len() == 1 => return Ok(Vec::new()),
        (_, Some(count)) => {
            between(lattice, &observed, nearest::select(places.into_iter(), count, rule)?.rows())
        }
        (Some(grid), None) => grid_lags::within(grid, rule, &reach),
        (None, None) => {
            let (within, mut pairs) = (Within::new(&places, rule)?, Vec::new());
            if within.size > MOST_CLASSES as f64 {
                return Ok(Vec::new());
            }
            (0..within.tasks()).for_each(|task| within.visit(task, |a, b| pairs.push([a, b])));
            between(lattice, &observed, pairs)
        }
    };
    shifts.extend(same_site(lattice));
    let reached =
        |&step: &usize| (step..times.len()).any(|t| times[t] - times[t - step] <= reach.time);
    Ok(vec![(shifts, (0..times.len()).take_while(reached).collect())])
}

/// Near and far lags, as the default rule for scattered sites has near and far pairs.
fn by_default(lattice: &Lattice, rule: &Rule) -> Result<Vec<Group>> {
    let (times, filled) =
        (lattice.times.len(), lattice.rows.iter().filter(|&&row| row != GAP).count());
    let full = filled as f64 >= FULL_ENOUGH * lattice.rows.len() as f64;
    let (near, far) = match &lattice.grid {
        Some(grid) if full && rule.stretch.is_none() => grid_lags::by_default(grid),
        _ if times == 1 || !full => return Ok(Vec::new()),
        _ => {
            let (observed, places) = observed(lattice);
            let listed = |pairs| Listed::new((0..places.len() as u32).collect(), pairs);
            let near = listed(near_and_far::near(&places, NEAR_STATIONS, rule)?)?.rows();
            let mut far =
                vec![near_and_far::far(places.len(), 0), near_and_far::far(places.len(), 1)];
            far.extend((places.len() > 200).then(|| near_and_far::between(places.len(), 2)));
            let mut far = listed(far)?.rows();
            far.retain(|pair| near.binary_search(pair).is_err());
            (between(lattice, &observed, near), between(lattice, &observed, far))
        }
    };
    let mut own_steps = vec![1, 2, 3, 4];
    own_steps.extend(ladder(4.0..times as f64 / 3.0, 3).map(|step| step.round() as usize));
    own_steps.dedup();
    Ok(vec![(near, vec![0, 1, 2]), (far, vec![0, 1]), (same_site(lattice), own_steps)])
}

fn same_site(lattice: &Lattice) -> Vec<SiteShift> {
    let stay = |site, extent| SiteShift { from: site, to: site, extent, lag: [0.0; 4] };
    match &lattice.grid {
        Some(grid) => vec![stay(0, grid.shape)],
        None => (0..lattice.sites.len()).map(|site| stay(site, [1; 3])).collect(),
    }
}

/// The sites that have data, and their places.
fn observed(lattice: &Lattice) -> (Vec<usize>, Vec<Point>) {
    let sites = lattice.observed_sites();
    let places = sites.iter().map(|&site| lattice.sites[site]).collect();
    (sites, places)
}

/// The shifts for pairs of positions in `observed`.
fn between(lattice: &Lattice, observed: &[usize], pairs: Vec<[usize; 2]>) -> Vec<SiteShift> {
    let shift = |[from, to]: [usize; 2]| SiteShift {
        from,
        to,
        extent: [1; 3],
        lag: lag(&lattice.sites[from], &lattice.sites[to]),
    };
    pairs.into_iter().map(|pair| shift(pair.map(|k| observed[k]))).collect()
}

/// Each time with the one so many `steps` later and earlier, grouped by lag, up to the `longest`.
fn time_shifts(lattice: &Lattice, steps: &[usize], longest: f64) -> Option<Vec<TimeShift>> {
    let (times, slack) = (&lattice.times, lattice.bounds.time_slack());
    let mut runs: Vec<(f64, Run)> = Vec::new();
    for &step in steps {
        for (from, to) in (0..).zip(step..times.len()) {
            let lag = times[to] - times[from];
            match runs.last_mut() {
                _ if lag > longest => {}
                Some((first, run))
                    if (run.from + run.len, run.to + run.len) == (from, to)
                        && (lag - *first).abs() <= slack =>
                {
                    run.len += 1;
                }
                _ => runs.push((lag, Run { from, to, len: 1 })),
            }
        }
        if runs.len() > MOST_CLASSES {
            return None;
        }
    }
    runs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut shifts = Vec::new();
    for equal in runs.chunk_by(|a, b| b.0 - a.0 <= slack && (a.0 == 0.0) == (b.0 == 0.0)) {
        let (lag, forward) = (equal[0].0, equal.iter().map(|(_, run)| *run));
        if lag > 0.0 {
            let backward = forward.clone().map(|run| Run { from: run.to, to: run.from, ..run });
            shifts.push(TimeShift { lag: -lag, runs: backward.collect() });
        }
        shifts.push(TimeShift { lag, runs: forward.collect() });
    }
    Some(shifts)
}
