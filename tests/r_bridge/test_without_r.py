"""What the bridge does without R: the parameter lists, and saying that R is missing."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import lagwise as lw
import lagwise_r as lr

BRIDGE = Path(lr.__file__).parents[1]
TURNED = lw.Nugget(0.5) + lw.Anisotropic(lw.Matern(2, 10, 1.5), 30, 0.25)
LAGS = np.random.default_rng(0).normal(size=(5, 2)) * 5


def test_the_two_are_released_together():
    project = tomllib.loads((BRIDGE / "pyproject.toml").read_text())["project"]
    assert project["version"] == lw.__version__
    assert f"lagwise=={lw.__version__}" in project["dependencies"]
    assert f"Version: {lw.__version__}\n" in (BRIDGE / "lagwise" / "DESCRIPTION").read_text()


def test_with_no_r_the_error_says_what_to_install(tmp_path):
    path = os.pathsep.join([str(BRIDGE), *sys.path])
    environment = os.environ | {"PATH": str(tmp_path), "R_HOME": "", "PYTHONPATH": path}
    done = subprocess.run([sys.executable, "-m", "lagwise_r"], env=environment, capture_output=True)
    assert done.returncode == 2
    assert b"R was not found" in done.stderr
    assert b"apt-get install r-base-core" in done.stderr


def test_geor_turns_the_lags_and_shrinks_the_major_axis():
    found = lr.to_geor(TURNED)
    angle, ratio = found["aniso.pars"]
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    r = np.linalg.norm(LAGS @ turn / [1, ratio], axis=1) / found["cov.pars"][1]
    assert found["cov.pars"][0] * (1 + r) * np.exp(-r) == pytest.approx(TURNED.covariance(LAGS))
    assert (found["cov.model"], found["kappa"], found["nugget"]) == ("matern", 1.5, 0.5)


def test_geomodels_takes_the_total_sill_and_a_share():
    assert lr.to_geomodels(TURNED) == {
        "corrmodel": "Matern",
        "param": {"sill": 2.5, "nugget": 0.2, "scale": 2.5, "smooth": 1.5},
        "anisopars": {"angle": pytest.approx(np.pi / 6), "ratio": 4},
    }


def test_geomodels_gneiting():
    model = lw.Gneiting(2, 3, 1.5, 0.8, 0.4, 0.6)
    p, h, u = lr.to_geomodels(model)["param"], 2.0, 1.0
    spread = 1 + (u / p["scale_t"]) ** p["power_t"]
    decay = (h / p["scale_s"]) ** p["power_s"] / spread ** (p["sep"] * p["power_s"] / 2)
    assert p["sill"] * np.exp(-decay) / spread == pytest.approx(model.covariance(h, u))


def test_nlme_and_fields_scale_the_nugget():
    model = lw.Nugget(4) + lw.Exponential(12, 7)
    assert lr.to_nlme(model) == {
        "correlation": "corExp",
        "value": (7, 0.25),
        "nugget": True,
        "sigma": 4,
    }
    assert [lr.to_fields(model)[name] for name in ("sigma2", "tau", "lambda")] == [12, 2, 1 / 3]


@pytest.mark.parametrize(
    ("convert", "model", "name"),
    [
        (lr.to_nlme, lw.Matern(1, 1, 1), "nlme has no model for Matern"),
        (lr.to_nlme, lw.Anisotropic(lw.Gaussian(1, 1), 0, 0.5), "Anisotropic"),
        (lr.to_fields, lw.Spherical(1, 1), "Spherical"),
        (lr.to_geor, lw.Spherical(1, 1) + lw.Gaussian(1, 1), "one structure"),
        (lr.to_geomodels, lw.Anisotropic(lw.Gaussian(1, 1), 0, 1, 10, 0, 0.5), "two dimensions"),
        (lr.to_geor, lw.Spherical(1), "range has no value"),
    ],
)
def test_what_a_package_lacks_is_refused_by_name(convert, model, name):
    with pytest.raises(lw.ModelError, match=name):
        convert(model)
