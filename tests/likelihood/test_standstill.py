"""Searches for a velocity, whose criterion has a cusp at zero."""

import numpy as np
import pytest

import lagwise as lw
from lagwise._descriptions.models import Layout
from lagwise._estimation.likelihood.search import minimise, unless_still
from lagwise._estimation.problem import Problem
from lagwise._estimation.standstill import starts_adrift

WIND = lw.datasets.irish_wind_residuals()


def wind(days):
    return lw.Data.from_network(WIND.sites, WIND.values[:days])


def rough(*velocity):
    return lw.Nugget() + lw.Advected(lw.Gneiting(alpha=0.5, gamma=0.4, beta=0.5), *velocity)


@pytest.mark.parametrize(
    ("data", "method"),
    [
        (wind(3650), lw.TimeBlocks(4)),
        ([wind(400), wind(800)], lw.TimeBlocks(4)),
        (wind(280), lw.Vecchia(12)),
    ],
)
def test_a_fit_in_the_cusp_ends_exactly_there_and_says_so(data, method):
    with pytest.warns(lw.FitWarning, match="velocity ended at or next to 0"):
        fit = lw.fit(data, rough(), method, trend="0")
    assert fit.converged
    assert (fit.params["velocity_x"], fit.params["velocity_y"]) == (0, 0)
    if isinstance(method, lw.TimeBlocks):  # Vecchia's neighbours follow the velocity
        held = lw.fit(data, rough(0, 0), method, trend="0")
        assert fit.objective == pytest.approx(held.objective, abs=1e-5)


def drifting(model):
    """On a line of sites, a field that moves on by one site a day, and one that stays."""
    coords, time = np.tile(np.arange(8.0), 40), np.arange(40).repeat(8)
    truth = lw.Advected(lw.Exponential(1, 0.5), 1) + lw.Gneiting(0.5, 0.5, 9, 1, 0.5, 0)
    data = lw.Data(coords, lw.simulate(truth, coords, time=time, seed=0), time=time)
    return Problem(data, Layout.for_data(model, data), "0")


@pytest.mark.parametrize("method", [lw.TimeBlocks(3), lw.ML(), lw.Vecchia(60)])
def test_a_search_leaves_a_cusp_that_is_not_the_best_minimum(method):
    problem = drifting(lw.Nugget(0.5) + lw.Advected(lw.Gneiting(1, 0.5, 1.2, 1, 0.5, 0)))
    criterion = method.criterion(problem)
    trapped = minimise(problem, criterion, [[0.0]])
    found = unless_still(problem, criterion, trapped, 1e-6)
    assert trapped["parameters"] == [0]
    assert found["value"] < trapped["value"] - 10
    assert found["parameters"] == pytest.approx([1], abs=0.1)


def test_a_spread_of_zero_is_tried_wider():
    problem = drifting(lw.Advected(lw.Exponential(1, 0.5), 1, spread=None))
    given = (problem.layout, problem.scales, lw.TimeBlocks(2).criterion(problem))
    narrow, wide = (
        [*starts_adrift(*given, {"parameters": [x], "rates": [x]})] for x in (1e-5, 0.2)
    )
    assert (narrow, wide) == ([[pytest.approx(1, rel=0.2)]], [])


def test_the_steps_of_a_velocity_do_not_shrink_as_a_network_runs_longer():
    model = lw.SiteNugget(lw.Advected(lw.Gneiting(alpha=0.5, beta=1, smoothness=1)))
    short, long = (lw.fit(wind(days), model, lw.TimeBlocks(2))._optimum for days in (100, 6500))
    assert long.rates[3] == pytest.approx(short.rates[3], rel=0.02)
    assert long.evaluations < 2 * short.evaluations
