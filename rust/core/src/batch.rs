//! Many pairwise fits at once, one data set to a task.
//!
//! Each takes the very steps of a single fit, so it has the same bits. Data sets with the same
//! sites share one search for pairs.

use std::borrow::Cow;
use std::hash::Hasher;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHasher};

use crate::geometry::{Sites, canonical_order};
use crate::pairs::Pairs;
use crate::pairwise::{Estimator, Fitted};
use crate::{Error, Observations, Result, centred, parallel};

/// One data set.
#[derive(Clone, Copy)]
pub struct Member<'a> {
    pub sites: Sites<'a>,
    pub values: &'a [f64],
    pub errors: Option<&'a [f64]>,
    /// The values less their trend. Without them, the mean is taken out.
    pub residuals: Option<&'a [f64]>,
}

impl Estimator<'_> {
    /// The fit of each member in order, or why there is none. Only an interruption stops them all.
    pub fn fit_each(&self, members: &[Member]) -> Result<Vec<Result<Fitted>>> {
        let groups = parallel::each(by_sites(members)?, |group| {
            let first = &members[group[0]];
            let found = confined(self.pairs(first))?;
            let shared = group.len() == 1
                || !found.as_ref().is_ok_and(|pairs| self.depend_on_values(pairs, &first.sites));
            parallel::each(group, |index| {
                let member = &members[index];
                let own = !(shared && same_sites(&first.sites, &member.sites));
                let pairs = if own { self.pairs(member) } else { found.clone() };
                Ok((index, confined(pairs.and_then(|pairs| self.fit_one(member, pairs)))?))
            })
        })?;
        let mut fits: Vec<_> = groups.into_iter().flatten().collect();
        fits.sort_by_key(|(index, _)| *index);
        Ok(fits.into_iter().map(|(_, fit)| fit).collect())
    }

    fn pairs(&self, member: &Member) -> Result<Arc<Pairs>> {
        Pairs::find(&member.sites, member.values, &self.rule).map(Arc::new)
    }

    /// The default rule orders replicates by their values.
    fn depend_on_values(&self, pairs: &Pairs, sites: &Sites) -> bool {
        self.rule.is_default() && matches!(pairs, Pairs::Listed(_)) && has_replicates(sites)
    }

    fn fit_one(&self, member: &Member, pairs: Arc<Pairs>) -> Result<Fitted> {
        let values = member.residuals.map_or_else(|| centred(member.values).into(), Cow::Borrowed);
        let data = Observations { sites: member.sites, values: &values, errors: member.errors };
        let fitted = self.fit(&data, member.values, pairs)?;
        if fitted.pairs == 0 {
            return Err(Error::Data("the limits select no pair".into()));
        }
        Ok(fitted)
    }
}

/// Keeps a failure to its own entry, but passes an interruption on.
fn confined<T>(result: Result<T>) -> Result<Result<T>> {
    if matches!(result, Err(Error::Interrupted)) { Err(Error::Interrupted) } else { Ok(result) }
}

/// The positions of the members, in groups whose sites have one fingerprint.
fn by_sites(members: &[Member]) -> Result<Vec<Vec<usize>>> {
    let prints = parallel::ranges(members.len(), 32, |range| {
        Ok(members[range].iter().map(|member| fingerprint(&member.sites)).collect::<Vec<_>>())
    })?;
    let mut groups: FxHashMap<u64, Vec<usize>> = FxHashMap::default();
    for (index, print) in prints.into_iter().flatten().enumerate() {
        groups.entry(print).or_default().push(index);
    }
    Ok(groups.into_values().collect())
}

fn fingerprint(sites: &Sites) -> u64 {
    let mut hasher = FxHasher::default();
    for column in [sites.coords, sites.time.unwrap_or_default()] {
        column.iter().for_each(|x| hasher.write_u64(x.to_bits().swap_bytes()));
    }
    hasher.finish()
}

fn same_sites(a: &Sites, b: &Sites) -> bool {
    let same = |a: &[f64], b: &[f64]| std::ptr::eq(a, b) || a == b;
    a.dimension == b.dimension
        && same(a.coords, b.coords)
        && same(a.time.unwrap_or_default(), b.time.unwrap_or_default())
}

fn has_replicates(sites: &Sites) -> bool {
    let points: Vec<_> = sites.points().collect();
    let order = canonical_order(&points, &[]);
    order.windows(2).any(|pair| points[pair[0] as usize] == points[pair[1] as usize])
}
