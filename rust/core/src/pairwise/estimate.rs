//! A whole pairwise fit: the default pairs are chosen again once a first fit shows their metric.

use std::sync::Arc;

use super::criterion::{Pairwise, prepare};
use super::{term::Kind, validation::least_nugget};
use crate::geometry::Sites;
use crate::minimise::{Axis, Minimum};
use crate::model::{Evaluator, Model};
use crate::pairs::{Choice, FEW_ROWS, Metric, Pairs, Rule};
use crate::search::Scales;
use crate::{Observations, Result};

/// The pairs are chosen again at most this often.
const MOST_ROUNDS: usize = 3;

pub struct Estimator<'a> {
    pub model: &'a Model,
    pub kind: Kind,
    pub rule: Rule,
}

pub struct Fitted {
    pub minimum: Minimum,
    pub axes: Vec<Axis>,
    /// The number of pairs, the sum of their weights, and the longest distance among them.
    pub pairs: u64,
    pub weight: f64,
    pub longest: f64,
    /// The one in which default pairs were last chosen.
    pub metric: Metric,
    /// The mean square of the residuals.
    pub variance: f64,
}

impl Estimator<'_> {
    /// `pairs` are those that the rule selects with this `tie_break`. There may be none.
    pub fn fit(&self, data: &Observations, tie_break: &[f64], pairs: Arc<Pairs>) -> Result<Fitted> {
        let (mut rule, lattice) = (self.rule, matches!(*pairs, Pairs::Shifts(_)));
        let mut fitted = self.on(pairs, data, &rule)?;
        let open = rule.is_default() && rule.choice == Choice::Open && !self.model.free.is_empty();
        for _ in (0..MOST_ROUNDS).take_while(|_| open) {
            let at = self.model.at(&fitted.minimum.parameters);
            let Some(metric) = better_metric(&at, &data.sites, &rule, lattice) else { break };
            rule.choice = Choice::Settled(metric);
            fitted = self.on(Arc::new(Pairs::find(&data.sites, tie_break, &rule)?), data, &rule)?;
        }
        Ok(fitted)
    }

    fn on(&self, pairs: Arc<Pairs>, data: &Observations, rule: &Rule) -> Result<Fitted> {
        let (sums, scales) = (prepare(self.model, &pairs, data, self.kind)?, Scales::of(data));
        drop(pairs);
        let criterion = Pairwise { model: self.model, sums: &sums, kind: self.kind };
        let (starts, mut axes) = criterion.explore(scales)?;
        let mut minimum = criterion.polish(&axes, &starts)?;
        if rule.is_default()
            && rule.choice != Choice::Released
            && minimum.at.value.is_finite()
            && let Some((k, least)) = least_nugget(self.model, &minimum.parameters, data)?
        {
            axes[k].lower = least.min(axes[k].upper);
            minimum = criterion.polish(&axes, &[minimum.parameters])?;
        }
        let variance = data.values.iter().map(|z| z * z).sum::<f64>() / data.values.len() as f64;
        let (pairs, weight, longest) = (sums.pairs, sums.weight, sums.longest);
        Ok(Fitted { minimum, axes, pairs, weight, longest, metric: rule.metric(), variance })
    }
}

/// The model's metric, if it is unlike the rule's in a way that matters to these default pairs.
///
/// The whole lags of a `lattice` are chosen in space alone, and a caller's own stretch is kept.
pub fn better_metric(at: &Evaluator, sites: &Sites, rule: &Rule, lattice: bool) -> Option<Metric> {
    let timed = sites.time.is_some() && !lattice;
    if sites.len() <= FEW_ROWS || (at.model.geometry.axes == 0 && !timed) {
        return None;
    }
    let mut metric = Metric::of(at, sites);
    metric = if rule.stretch.is_some() { metric.without_anisotropy() } else { metric };
    metric = if timed { metric } else { metric.in_space() };
    if rule.metric() == Metric::PLAIN {
        metric = metric.second_opinion(sites.len());
    }
    (!metric.is_like(&rule.metric())).then_some(metric)
}
