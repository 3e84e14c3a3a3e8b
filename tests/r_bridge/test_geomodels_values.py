"""Our models and criteria against values that the real GeoModels gave."""

import json
from pathlib import Path

import numpy as np
import pytest

import lagwise as lw
from lagwise_r import to_geomodels

RECORDED = json.loads(Path(__file__).with_name("geomodels_values.json").read_text())
TABLE, PAIRS = RECORDED["gneiting"], RECORDED["pairwise"]
GNEITING = lw.Gneiting(sill=1, range=2, time_range=1.5, alpha=0.8, gamma=0.4, beta=0.6)
H, U = (x.ravel() for x in np.meshgrid(TABLE["h"], TABLE["u"]))
EXPECTED = pytest.approx(np.ravel(TABLE["correlation"]), abs=1e-12)


def test_gneitings_correlation():
    assert to_geomodels(GNEITING)["param"] == TABLE["param"] | {"sill": 1, "nugget": 0}
    assert GNEITING.covariance(H, U) == EXPECTED


def test_an_advected_model_has_those_values_downwind():
    lags = np.outer(H, [0.6, 0.8]) + np.outer(U, [3, -1])
    assert lw.Advected(GNEITING, 3, -1).covariance(lags, U) == EXPECTED


@pytest.mark.parametrize(("kind", "share"), [("marginal", 1), ("conditional", 0.5)])
def test_the_composite_likelihood(kind, share):
    model, method = lw.Nugget(0.25) + lw.Exponential(0.75, 1.5), lw.Pairwise(2.5, kind=kind)
    assert to_geomodels(model)["param"] == PAIRS["param"]
    fit = lw.fit(lw.Data(PAIRS["sites"], PAIRS["values"]), model, method, trend=0.0)
    ours = -share * (fit.objective + 2 * fit.n_pairs * np.log(2 * np.pi))
    assert ours == pytest.approx(PAIRS["logCompLik"][kind], abs=1e-11)
