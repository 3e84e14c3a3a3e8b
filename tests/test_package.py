"""Promises that hold across the package: a light import, tables, and text that stays text."""

import importlib
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import lagwise as lw
from lagwise._api.result import Summarised
from support import scattered

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")

MARKUP = "<script>"
RESULTS = [k for k in vars(lw).values() if isinstance(k, type) and issubclass(k, Summarised)]


@pytest.fixture(scope="module")
def results():
    """One of each, with markup in every name that a user gives."""
    (xy, z), rng, index = scattered(90), np.random.default_rng(0), np.arange(90)
    coords, model = {f"{MARKUP}x": xy[:, 0], f"{MARKUP}y": xy[:, 1]}, lw.Nugget() + lw.Exponential()
    data, known = lw.Data(coords, {MARKUP: z}), lw.Nugget(0.1) + lw.Exponential(1, 0.2)
    drifting = lw.Data(coords, {MARKUP: z}, covariates={f"{MARKUP}c": rng.random(90)})
    two = lw.Data(coords, {MARKUP: z, f"{MARKUP}2": z + rng.normal(size=90)})
    stations = pd.DataFrame(z.reshape(30, 3), columns=[f"{MARKUP}{k}" for k in range(3)])
    levels, structures = {MARKUP: index // 9}, lw.Nugget() + lw.Exponential(range=0.2)
    with warnings.catch_warnings(action="ignore", category=lw.FitWarning):
        fit, variogram = lw.fit(drifting, model, lw.ML(), trend="linear"), lw.variogram(data)
        lmc, nested = lw.fit_lmc(two, structures), lw.fit_nested(z, levels)
        made = [
            *(fit, fit.uncertainty(), fit.cross_validate(), lmc, lmc.principal_components()),
            *(variogram, variogram.cloud(), variogram.map(), lmc.predict(xy[:2])),
            *(nested, nested.anova, lw.plan_nested(levels, [1, 1])),
            lw.variogram(data, azimuths=[0, 60, 120]).ellipse(),
            lw.compare(fit, lw.fit(drifting, lw.Exponential(), lw.ML(), trend="linear")),
            lw.fit_many(lw.split(data, by=np.repeat([MARKUP, f"{MARKUP}2"], 45)), model),
            lw.forecast(lw.Data.from_network(xy[:3], stations), lw.Metric(known, 1), history=2),
            lw.choose_pairs(data, model, [0.2, 0.4]),
            lw.nugget_test(data, lw.Exponential(), replicates=19),
            lw.unbiased_sills(data, structures),
            lw.fit(two, lw.Coregionalization(structures)),
            lw.auto(data, seconds=1e-3),
            lw.krige(data, known, xy[:2] + 0.1).total(),
        ]
    return {type(result): result for result in made}


@pytest.mark.parametrize("kind", RESULTS, ids=lambda kind: kind.__name__)
def test_users_text_stays_text_in_a_notebook(kind, results):
    html = results[kind]._repr_html_()
    assert MARKUP not in html
    assert ("&lt;script&gt;" in html) == (MARKUP in str(results[kind]))


@pytest.mark.parametrize("kind", RESULTS, ids=lambda kind: kind.__name__)
def test_every_result_has_a_frame(kind, results):
    frame = results[kind].to_frame()
    assert isinstance(frame, pd.DataFrame)
    assert not frame.empty


def test_the_import_loads_only_numpy_and_the_front_of_scipy():
    script = "import sys, numpy.random, scipy, threadpoolctl; old = set(sys.modules)\n"
    script += "import lagwise; print(*set(sys.modules) - old)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {name.partition(".")[0] for name in loaded} - sys.stdlib_module_names <= {
        "lagwise",
        "numpy",
    }


@pytest.mark.parametrize(
    ("module", "package", "use"),
    [
        ("pandas", "pandas", lambda results: results[lw.Fit].to_frame()),
        ("xarray", "xarray", lambda results: results[lw.Prediction].to_xarray()),
        ("matplotlib.pyplot", "matplotlib", lambda results: results[lw.Variogram].plot()),
        ("sklearn", "scikit-learn", lambda _: importlib.import_module("lagwise.sklearn")),
    ],
)
def test_a_missing_extra_names_its_command(module, package, use, results, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.delitem(sys.modules, "lagwise.sklearn", raising=False)
    with pytest.raises(ImportError, match=f"`pip install {package}`"):
        use(results)
