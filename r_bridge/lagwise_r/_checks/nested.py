"""Nested fits against lme4, or for the moment estimators against base R."""

import numpy as np

import lagwise as lw
from .. import _session as r
from .findings import Findings, UncheckableError, within

MOST_ROWS = 1_000_000


def check_nested(fit: lw.NestedFit, findings: Findings) -> None:
    within(len(fit._values), MOST_ROWS, "rows")
    values, classes, ours = fit._values, list(fit._classes[::-1]), fit.components
    moments = r.call("nested_moments", values, classes)
    findings.compare("sums of squares", fit.anova.sum_squares, moments["squares"], "R")
    findings.compare("degrees of freedom", fit.anova.df, moments["df"], "R", 0)
    findings.compare("pairs", fit.n_pairs, moments["pairs"], "R", 0)
    if fit.method != "reml":
        findings.compare("components", ours, moments[fit.method], "R")
        findings.notes.append("lme4 has no moment estimators, so base R solved their equations.")
    elif ours.min() < 0 or ours[0] == 0:
        raise UncheckableError(
            "lme4 allows no negative component, and no residual variance of zero"
        )
    if ours.min() < 0 or ours[0] == 0:
        findings.notes.append("lme4 cannot take these components, so the mean is left aside.")
        return
    held = r.call("lme4_at", values, classes, ours)
    error = held["stderr"]
    findings.compare("mean", fit.mean, held["mean"], "lme4", 1e-6, error)
    findings.compare("its error", fit.mean_stderr, error, "lme4", 1e-6)
    if fit.method == "reml":
        value, best = float(held["objective"][0]), r.call("lme4_fit", values, classes)
        size = max(abs(value), len(values))
        findings.compare("log-likelihood", fit.loglik, -value / 2, "lme4", scale=size / 2)
        scales = np.maximum(best["components"], best["components"].sum() / 10)
        names = [f"component of {stage}" for stage in fit.stages]
        estimates = dict(
            zip(names, zip(ours, best["components"], scales, strict=True), strict=True)
        )
        findings.optimum((value, float(best["objective"][0])), estimates, "lme4", size)
        findings.notes.append("R's optimum is that of lme4's lmer.")
