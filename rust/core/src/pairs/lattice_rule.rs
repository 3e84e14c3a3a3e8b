//! Which whole lags of a network or a grid a rule selects.

use super::rule::{Choice, Rule};
use super::shifts::{Run, Shifts, TimeShift};
use super::site_shifts::{Group, between, is_full, observed, same_site};
use super::{grid_lags, ladder, nearest, released, sizes::MOST_CLASSES, within::Within};
use crate::Result;
use crate::geometry::Lattice;

/// In a series, the weights of pairs between sites at 0, 1 and 2 steps apart, beside those of
/// their rungs. A difference between sites lasts as long as the field's memory, so each time
/// repeats much of the one before, and they weigh less than a site with itself.
const BETWEEN_SITES: [f64; 3] = [0.6, 0.15, 0.1];
/// A site is paired with itself at these steps, with these weights,
const OWN_STEPS: [(usize, f64); 5] = [(1, 1.0), (2, 0.7), (3, 0.15), (4, 0.1), (6, 0.1)];
/// and with this weight at doublings from 10 steps up to a third of the series.
const LONG_STEPS: f64 = 0.05;

/// The selected classes, or nothing if the pairs are better found one by one.
pub(super) fn select(lattice: Lattice, rule: &Rule) -> Result<Option<Shifts>> {
    let groups = match rule.choice {
        _ if !rule.is_default() => by_limits(&lattice, rule)?,
        Choice::Released => released::groups(&lattice, rule)?,
        _ => by_default(&lattice, rule)?,
    };
    let longest = rule.reach(&lattice.bounds).time;
    let (mut sites, mut times, mut classes) = (Vec::new(), Vec::new(), Vec::new());
    for (shifts, steps, weight) in &groups {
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
        times.extend(in_time.into_iter().map(|time| TimeShift { weight: *weight, ..time }));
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
    Ok(vec![(shifts, (0..times.len()).take_while(reached).collect(), 1.0)])
}

/// The ladder in whole lags: along the sites at the shortest steps, and along each site's series.
fn by_default(lattice: &Lattice, rule: &Rule) -> Result<Vec<Group>> {
    let (times, metric) = (lattice.times.len(), rule.metric().in_space());
    let rungs: Vec<_> = match &lattice.grid {
        _ if !is_full(lattice) => return Ok(Vec::new()),
        Some(grid) => (grid_lags::ladder(grid, |lag| metric.length(rule.stretched(lag)))
            .into_iter())
        .map(|(shift, weight)| (vec![shift], weight))
        .collect(),
        None => {
            let (observed, places) = observed(lattice);
            let places = metric.places(places.into_iter().map(|p| rule.stretched(p)).collect());
            let shifts = |pairs: &[[u32; 2]]| {
                between(lattice, &observed, pairs.iter().map(|p| p.map(|k| k as usize)).collect())
            };
            let rungs = ladder::among(&places, &metric)?;
            rungs.iter().map(|rung| (shifts(&rung.pairs), rung.weight)).collect()
        }
    };
    let (mut groups, shares) = (Vec::new(), if times > 1 { &BETWEEN_SITES[..] } else { &[1.0] });
    for (shifts, weight) in rungs {
        for (step, share) in shares.iter().enumerate().take(times) {
            groups.push((shifts.clone(), vec![step], share * weight));
        }
    }
    let doublings = (0..).map(|k| (10 << k, LONG_STEPS)).take_while(|own| 3 * own.0 <= times);
    for (step, weight) in OWN_STEPS.into_iter().chain(doublings).filter(|own| own.0 < times) {
        groups.push((same_site(lattice), vec![step], weight));
    }
    Ok(groups)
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
            shifts.push(TimeShift { lag: -lag, runs: backward.collect(), weight: 1.0 });
        }
        shifts.push(TimeShift { lag, runs: forward.collect(), weight: 1.0 });
    }
    Some(shifts)
}
