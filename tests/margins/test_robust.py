"""`Pairwise(robust=True)`."""

import numpy as np
import pytest

import lagwise as lw

FREE, ROBUST = lw.Nugget() + lw.Exponential(), lw.Pairwise(robust=True)
XY = np.random.default_rng(0).random((1500, 2))
Z = lw.simulate(lw.Nugget(0.2) + lw.Exponential(1, 0.08), XY, seed=1) + 2 * XY[:, 0]


@pytest.mark.parametrize("size", [6, 1000])
def test_gross_outliers_are_listed_and_move_little(size, tmp_path):
    bad = np.arange(0, 1500, 20)
    values = Z + np.isin(np.arange(1500), bad) * size
    clean, fit = (lw.fit(lw.Data(XY, z), FREE, ROBUST, trend="linear") for z in (Z, values))
    assert fit.params == pytest.approx(clean.params, rel=0.15)
    assert fit.coefficients == pytest.approx(clean.coefficients, abs=0.1)
    assert set(bad) <= set(fit.outliers)
    assert len(fit.outliers) <= len(bad) + 2
    assert "doubts rows 0, 20" in fit.summary()
    fit.save(tmp_path / "fit")
    loaded = lw.load(tmp_path / "fit")
    assert (loaded.method, list(loaded.outliers)) == (ROBUST, list(fit.outliers))


def test_clean_data_give_the_plain_fit_and_its_errors():
    plain, fit = (lw.fit(lw.Data(XY, Z), FREE, x, trend="linear") for x in (lw.Pairwise(), ROBUST))
    assert fit.params == pytest.approx(plain.params, rel=0.1)
    assert fit.stderr == pytest.approx(plain.stderr, rel=0.3)
    criterion, at = ROBUST.criterion(fit._problem), np.array([0.15, 0.8, 0.2])
    slopes = [(criterion(at + x)[0] - criterion(at - x)[0]) / 2e-5 for x in 1e-5 * np.eye(3)]
    np.testing.assert_allclose(criterion(at)[1], slopes, rtol=1e-5)
