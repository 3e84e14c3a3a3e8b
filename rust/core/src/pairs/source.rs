//! The pairs that a rule selects, in whichever form suits the sites.

use super::sizes::{MOST_PAIRS, check_count, check_listed};
use super::{ladder, lattice_rule, nearest, released};
use super::{
    listed::Listed,
    rule::{Choice, Rule},
    shifts::Shifts,
    within::Within,
};
use crate::geometry::{Lattice, Sites};
use crate::{Error, Result, parallel};

/// With no more rows than this, the default rule takes every pair.
pub const FEW_ROWS: usize = 30;

pub enum Pairs {
    Listed(Listed),
    /// Found afresh at each visit.
    Within(Within),
    /// Whole lags of a network or a grid.
    Shifts(Shifts),
}

impl Pairs {
    /// The pairs that `rule` selects. The default rule orders replicates by `tie_break`, if given,
    /// so that the order of the rows does not matter.
    pub fn find(sites: &Sites, tie_break: &[f64], rule: &Rule) -> Result<Pairs> {
        let n = sites.len();
        if n >= u32::MAX as usize {
            return Err(Error::Data(format!("{n} rows are too many for one data set: fit shards")));
        }
        let rule = &if rule.is_default() && n <= FEW_ROWS { Rule::ALL } else { *rule };
        if rule.takes_all() {
            check_count(n as f64 * (n as f64 - 1.0) / 2.0, 10.0 * MOST_PAIRS)?;
        }
        if let Some(lattice) = Lattice::find(sites)
            && let Some(shifts) = lattice_rule::select(lattice, rule)?
        {
            check_count(shifts.size(), 10.0 * MOST_PAIRS)?;
            return Ok(Pairs::Shifts(shifts));
        }
        Ok(match rule.neighbors {
            _ if rule.is_default() && rule.choice == Choice::Released => {
                Pairs::Listed(released::select(sites, tie_break, rule)?)
            }
            _ if rule.is_default() => {
                let points = sites.points().map(|point| rule.stretched(point)).collect();
                Pairs::Listed(ladder::select(points, &rule.metric(), tie_break)?)
            }
            Some(count) => Pairs::Listed(nearest::select(sites.points(), count, rule)?),
            None => Pairs::Within(Within::new(&sites.points().collect::<Vec<_>>(), rule)?),
        })
    }

    pub fn tasks(&self) -> usize {
        match self {
            Pairs::Listed(pairs) => pairs.tasks(),
            Pairs::Within(pairs) => pairs.tasks(),
            Pairs::Shifts(pairs) => pairs.tasks.len(),
        }
    }

    /// The weight of every pair of a task. It is 1 wherever limits chose the pairs.
    pub fn weight(&self, task: usize) -> f64 {
        match self {
            Pairs::Listed(pairs) => pairs.weights[task],
            Pairs::Within(_) => 1.0,
            Pairs::Shifts(pairs) => pairs.weight(task),
        }
    }

    /// Calls `visit` with the two rows of each pair of a task.
    #[inline]
    pub fn visit(&self, task: usize, visit: impl FnMut(usize, usize)) {
        match self {
            Pairs::Listed(pairs) => pairs.visit(task, visit),
            Pairs::Within(pairs) => pairs.visit(task, visit),
            Pairs::Shifts(pairs) => pairs.visit(task, visit),
        }
    }

    /// About how many pairs there are.
    pub fn size(&self) -> f64 {
        match self {
            Pairs::Listed(pairs) => pairs.len() as f64,
            Pairs::Within(pairs) => pairs.size,
            Pairs::Shifts(pairs) => pairs.size(),
        }
    }

    /// The rows of every pair, the lower first.
    pub fn list(&self) -> Result<Vec<[u32; 2]>> {
        check_listed(self.size())?;
        Ok(parallel::each(0..self.tasks(), |task| Ok(self.rows(task)))?.concat())
    }

    /// The same pairs among `n` rows, without their lags, so that they serve in any projection.
    pub fn as_rows(&self, n: usize) -> Result<Pairs> {
        check_listed(self.size())?;
        let lists =
            parallel::each(0..self.tasks(), |task| Ok((self.weight(task), self.rows(task))));
        Ok(Pairs::Listed(Listed::weighted((0..n as u32).collect(), lists?)))
    }

    fn rows(&self, task: usize) -> Vec<[u32; 2]> {
        let mut rows = Vec::new();
        self.visit(task, |i, j| rows.push([i.min(j) as u32, i.max(j) as u32]));
        rows
    }

    /// The weight of every pair, in the order of [`Self::list`].
    pub fn weights(&self) -> Result<Vec<f64>> {
        check_listed(self.size())?;
        let weights = |task| Ok(vec![self.weight(task); self.rows(task).len()]);
        Ok(parallel::each(0..self.tasks(), weights)?.concat())
    }
}
