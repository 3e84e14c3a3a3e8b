"""The route through GeoModels, with a small stand-in for that package, which Debian lacks."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

import lagwise as lw
from lagwise_r import _session, crosscheck
from lagwise_r._suite import meuse

HERE, FREE = Path(__file__).parent, lw.Nugget() + lw.Exponential()
RECORDED = json.loads((HERE.parents[1] / "tests/r_bridge/geomodels_values.json").read_text())


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    options = ["--no-test-load", "--no-byte-compile", "-l", folder]
    subprocess.run(["R", "CMD", "INSTALL", *options, HERE / "geomodels_stand_in"], check=True)
    return str(folder)


@pytest.fixture
def stand_in(run_r, library):
    """`GeoFit` on the recorded case, with every parameter held."""
    run_r["unloadNamespace"]("GeoModels")
    run_r["loadNamespace"]("GeoModels", **{"lib.loc": library})
    case = {
        k: x if k == "param" else np.array(x)
        for k, x in RECORDED["pairwise"].items()
        if k != "logCompLik"
    }
    held = run_r("""function(x, likelihood, type) GeoModels::GeoFit(x$values, x$sites,
        "Exponential", likelihood, type, x$maxdist, list(), c(x$param, mean = 0))$logCompLik""")
    yield lambda likelihood, kind: held(_session._to_r(case), likelihood, kind)[0]
    run_r["unloadNamespace"]("GeoModels")


@pytest.mark.parametrize("kind", ["marginal", "conditional"])
def test_the_stand_in_has_the_real_values(stand_in, kind):
    expected = RECORDED["pairwise"]["logCompLik"][kind]
    assert stand_in(kind.title(), "Pairwise") == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("spelling", [("Marginal", "Difference"), ("Difference", "Pairwise")])
def test_the_stand_in_refuses_differences(stand_in, spelling):
    from rpy2.rinterface_lib.embedded import RRuntimeError

    with pytest.raises(RRuntimeError, match="no fit"):
        stand_in(*spelling)


def test_our_formula_for_gneiting_has_the_real_values():
    table = RECORDED["gneiting"]
    h, u = (x.ravel() for x in np.meshgrid(table["h"], table["u"]))
    found = _session.call("gneiting", table["param"], {"distance": h, "u": u})
    assert found == pytest.approx(np.ravel(table["correlation"]), abs=1e-12)


@pytest.mark.usefixtures("stand_in")
@pytest.mark.parametrize("kind", ["marginal", "conditional"])
def test_the_report_says_that_geomodels_was_used(kind):
    report = crosscheck(lw.fit(meuse(), FREE, lw.Pairwise(1500, kind=kind)))
    assert report.passed, str(report)
    assert {row.package for row in report.rows} == {"GeoModels", "R"}
    assert "R's optimum is that of GeoModels' GeoFit." in report.notes


def test_the_report_says_that_it_is_not_installed(monkeypatch):
    monkeypatch.setattr(_session, "installed", lambda package: False)
    report = crosscheck(lw.fit(meuse(), lw.Exponential(0.6, 400)))
    assert "GeoModels is not installed, so gstat's" in " ".join(report.notes)


@pytest.mark.usefixtures("stand_in")
def test_differences_are_not_checked_by_geofit():
    report = crosscheck(lw.fit(meuse(), FREE, lw.Pairwise(1500)))
    assert not report.passed
    assert not report.failed
    assert "cannot fit differences" in report.unchecked[0].reason


@pytest.mark.usefixtures("stand_in")
def test_nor_are_more_neighbours_than_it_keeps():
    xy = np.random.default_rng(0).normal(size=(502, 2))
    xy *= np.r_[0, 0.99 / np.linalg.norm(xy[1:], axis=1)][:, None]  # a site, and a ring about it
    data = lw.Data(xy, lw.simulate(lw.Nugget(0.5) + lw.Exponential(1, 0.1), xy, seed=0))
    report = crosscheck(lw.fit(data, lw.Exponential(), lw.Pairwise(1, kind="conditional")))
    assert "501 partners" in report.unchecked[0].reason
