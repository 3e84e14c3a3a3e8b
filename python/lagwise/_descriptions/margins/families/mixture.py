"""Predictions under a family: of the rate, and of a new value, where η is normal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from lagwise._base.types import Floats
from lagwise._descriptions.margins.predictive import REACH, Bell, Predictive, mixed_moments
from .law import Law

STEPS = np.linspace(0.0, 1.0, 48)[:, None]  # of the trapezoid rule
MOST_NODES = 3000
CHUNK = 2048  # the targets that are integrated at a time
# A CRPS takes the distribution at so many knots, and interpolates at so many between each two.
KNOTS, BETWEEN = 33, 12


def in_chunks(work: Callable[..., Floats], *arrays: Floats) -> Floats:
    """`work` on vectors cut from the broadcast arrays, without the entries that have a NaN."""
    table = np.stack(np.broadcast_arrays(*arrays))
    flat = table.reshape(len(arrays), -1)
    found, known = np.full(flat.shape[1], np.nan), np.flatnonzero(~np.isnan(flat).any(axis=0))
    for start in range(0, len(known), CHUNK):
        found[known[start : start + CHUNK]] = work(*flat[:, known[start : start + CHUNK]])
    return found.reshape(table.shape[1:])


def over_eta(
    law: Predictive, moments: Callable[[Floats], tuple[Floats, Floats]]
) -> tuple[Floats, Floats]:
    """From the moments given η. A chance goes from 0 to 1 in a few units, so no step passes 0.7."""
    widest = float(np.max(law.spread, initial=0.0, where=np.isfinite(law.spread))) ** 0.5
    nodes = min(max(len(STEPS), round(30 * widest)), MOST_NODES)
    return mixed_moments(moments, law.centre, law.spread, nodes)


@dataclass(frozen=True, eq=False, repr=False)
class Rate(Predictive):
    """The rate or the prevalence."""

    law: Law

    def _moments(self) -> tuple[Floats, Floats]:
        return over_eta(self, lambda eta: (self.law.rate(eta), 0 * eta))

    def cdf(self, values: Floats) -> Floats:
        return Bell(self.centre, self.spread).cdf(self._eta(values))

    def survival(self, values: Floats) -> Floats:
        return Bell(self.centre, self.spread).survival(self._eta(values))

    def quantile(self, p: float) -> Floats:
        return self.law.rate(Bell(self.centre, self.spread).quantile(p))

    def _eta(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self.law.eta(np.clip(values, 0.0, self.law.most(np.ones(()))))


@dataclass(frozen=True, eq=False, repr=False)
class Mixture(Predictive):
    """A new value."""

    law: Law
    effort: Floats

    def _moments(self) -> tuple[Floats, Floats]:
        return over_eta(self, lambda eta: self.law.moments(eta, self.effort))

    def cdf(self, values: Floats) -> Floats:
        return in_chunks(self._cdf, values, self.centre, self.spread, self.effort)

    def cdf_under(self, values: Floats) -> Floats:
        return self.cdf(np.ceil(values) - 1 if self.law._whole else values - (values == 0))

    def quantile(self, p: float) -> Floats:
        return in_chunks(self._quantile, np.array(p), self.centre, self.spread, self.effort)

    def crps(self, observed: Floats) -> Floats:
        return in_chunks(self._crps, observed, self.centre, self.spread, self.effort)

    def series(self, terms: int) -> Floats:
        """Values depend on each other through their rates alone."""
        return self.effort * Rate(self.centre, self.spread, self.law).series(terms)

    def log_density(self, observed: Floats) -> Floats:
        """The logarithm of each value's probability, or of its density."""

        def of(y: Floats, centre: Floats, spread: Floats, effort: Floats) -> Floats:
            return self.law.tilted(y, effort, centre, spread)[0] + self.law.constant(y, effort)

        return in_chunks(of, observed, self.centre, self.spread, self.effort)

    def _cdf(self, y: Floats, centre: Floats, spread: Floats, effort: Floats) -> Floats:
        """Given η the probability is a step, which may be sharp, so the nodes crowd about it."""
        law, inside = self.law, (y >= 0) & (y < self.law.most(effort))
        found, y, centre, effort = 1.0 * (y >= 0), y[inside], centre[inside], effort[inside]
        y, deviation = np.floor(y) if law._whole else y, np.sqrt(spread[inside])
        level = np.where(y > 0, y, law.moments(centre, effort)[0]) if not law._whole else y + 0.5
        edge = law.eta(level / effort)
        sharpness = deviation**2 * law.slopes(level, edge, effort).weight
        middle = np.clip(
            (edge - centre) * sharpness / (1 + sharpness) / (deviation + 1e-300), -5, 5
        )
        width = 2 / np.sqrt(1 + sharpness)
        low, high = (np.arcsinh((end - middle) / width) for end in (-REACH, REACH))
        angles = low + STEPS * (high - low)
        scores = middle + width * np.sinh(angles)
        weights = np.cosh(angles) * np.exp(-(scores**2) / 2)
        chances = law.cdf(y, centre + deviation * scores, effort)
        found[inside] = (weights * chances).sum(axis=0) / weights.sum(axis=0)
        return np.asarray(found)

    def _quantile(self, p: Floats, *given: Floats) -> Floats:
        """By secants in a bracket, since the normal score is nearly linear in the logarithm."""
        (centre, spread, effort), whole = given, self.law._whole
        mean, variance = self.law.moments(centre, effort)
        shift, wanted = 0.5 * whole, scipy.special.ndtri(p)
        slope = np.sqrt(spread + np.log1p(variance / (mean + shift) ** 2)).clip(1e-6, 5)
        low, high = np.zeros(len(p)), self.law.most(effort).copy()
        high[self._cdf(low, *given) >= p] = 0.0
        guess = np.log(mean + shift) + slope * wanted
        last, missed, at = np.zeros(len(p)), np.full(len(p), np.nan), np.arange(len(p))
        for turn in range(200):
            if not len(at := at[high[at] * (1 - 1e-10) - low[at] > whole]):
                break
            ends = np.log(np.array([low[at], high[at]]) + (shift or 1e-300))
            stray = (guess[at] <= ends[0]) | (guess[at] >= ends[1])
            halve = np.isfinite(ends[1]) & ((stray & (not whole)) | (turn > 7))
            y = np.exp(np.where(halve, ends.mean(axis=0), guess[at]).clip(-690, 690)) - shift
            y = np.clip(np.round(y), low[at] + 1, high[at] - 1) if whole else y
            chance = self._cdf(y, *(array[at] for array in given))
            miss = scipy.special.ndtri(chance).clip(-9, 9) - wanted[at]
            met = (np.abs(miss) < 1e-9) & (not whole)
            low[at] = np.where((chance < p[at]) | met, y, low[at])
            high[at] = np.where((chance >= p[at]) | met, y, high[at])
            here = np.log(y + shift)
            with np.errstate(divide="ignore", invalid="ignore"):
                secant = (here - last[at]) / (miss - missed[at])
            slope[at] = np.where(np.isfinite(secant) & (secant > 0), secant, slope[at] * (1 + turn))
            last[at], missed[at], guess[at] = here, miss, here - np.clip(miss * slope[at], -20, 20)
        return high

    def _crps(self, y: Floats, *given: Floats) -> Floats:
        """∫ (F(x) − [y ≤ x])² dx. It is a plain sum where the knots are successive counts."""
        whole = self.law._whole
        low, high = (self._quantile(np.full(len(y), p), *given) for p in (1e-5, 1 - 1e-5))
        shift = 0.5 if whole else 0.02 * self.law.moments(given[0], given[2])[0] * (low == 0)
        snapped: Callable[[Floats], Floats] = np.round if whole else np.abs
        knots = snapped(np.geomspace(low + shift, high + shift, KNOTS) - shift)
        chances, new = np.zeros(knots.shape), np.diff(knots, axis=0, prepend=-1) > 0
        own = (np.broadcast_to(array, knots.shape)[new] for array in given)
        chances[new] = in_chunks(self._cdf, knots[new], *own)
        scores = scipy.special.ndtri(np.maximum.accumulate(chances)).clip(-9, 9)
        logs, parts = np.log(knots + shift), np.linspace(0, 1, BETWEEN + 1)[:, None, None]
        spans = np.diff(logs, axis=0)
        x = snapped(np.exp(logs[:-1] + parts * spans) - shift)
        parts = (np.log(x + shift) - logs[:-1]) / np.where(spans > 0, spans, 1.0)
        chances = scipy.special.ndtr(scores[:-1] + parts * np.diff(scores, axis=0))
        total, own_chance = (low - y).clip(0) + (y - high).clip(0), self._cdf(y, *given)
        for side, cut, truth in ((x < y, np.minimum, 0), (x > y, np.maximum, 1)):
            squares = (np.where(side, chances, own_chance) - truth) ** 2
            widths = np.diff(cut(x, y), axis=0)
            areas = (widths + whole) * squares[:-1] + (widths - whole) * squares[1:]
            total += np.where(widths > 0, areas, 0.0).sum(axis=(0, 1)) / 2
        return total
