"""Files with margins, limits, factors and `lw.auto`, as users keep them.

Run as a script, it writes those that version_2/ lacks. The others must never be written again.
"""

import json
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lagwise as lw

KEPT, USUAL = Path(__file__).parent / "version_2", lw.Nugget() + lw.Exponential()
XY = np.random.default_rng(0).random((60, 2))
SOIL = {"soil": np.array(["clay", "sand"] * 30)}


def data(values, **options):
    z = lw.simulate(lw.Nugget(0.2) + lw.Exponential(1, 0.3), XY, seed=0)
    return lw.Data(XY, values(z), **options)


def counts(z):
    return np.random.default_rng(1).poisson(2 * np.exp(z))


EXAMPLES = {
    "box_cox": lambda: lw.fit(data(np.exp, covariates=SOIL), USUAL, lw.ML(), transform="boxcox"),
    "normal_score": lambda: lw.fit(data(np.exp), USUAL, transform="normal-score"),
    "zeros": lambda: lw.fit(data(lambda z: z.clip(0) ** 2).with_zeros(), USUAL, transform="sqrt"),
    "robust": lambda: lw.fit(
        data(lambda z: z + 9 * np.eye(60)[4]), USUAL, lw.Pairwise(robust=True)
    ),
    "counts": lambda: lw.fit(
        data(counts, exposure=2), lw.Exponential(), lw.Vecchia(10), family="negative-binomial"
    ),
    "auto": lambda: lw.auto(data(np.exp, covariates=SOIL)),
    "auto_of_counts": lambda: lw.auto(data(counts, exposure=2)),
}


def numbers(thing):
    soils = {"soil": SOIL["soil"][:3]} if thing.data.covariate_names else None
    found, fit = thing.predict(XY[:3] + 0.01, covariates=soils), getattr(thing, "best", thing)
    return np.r_[found.mean, found.quantile(0.9), list(fit.params.values()), fit.outliers].tolist()


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_kept_file_opens_whole(name):
    path = KEPT / f"{name}.lagwise"
    assert json.loads(zipfile.Path(path, "lagwise.json").read_text())["version"] == 2
    expected = json.loads(path.with_suffix(".json").read_text())
    assert_allclose(numbers(lw.load(path)), expected, rtol=1e-6)


if __name__ == "__main__":
    warnings.simplefilter("ignore", lw.FitWarning)
    for name, make in EXAMPLES.items():
        if not (path := KEPT / f"{name}.lagwise").exists():
            (thing := make()).save(path)
            path.with_suffix(".json").write_text(json.dumps(numbers(thing)) + "\n")
