"""Limits of detection, against SciPy's probabilities and a Gibbs sampler."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lagwise as lw
from lagwise._cli import main
from lagwise._core import terms
from support import covariance_matrix, scattered

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")

FREE, KNOWN = lw.Nugget() + lw.Exponential(), lw.Nugget(0.1) + lw.Exponential(1, 0.15)


def censored(n, low=-0.2, high=np.inf, seed=0, **more):
    xy, z = scattered(n, seed=seed)
    return lw.Data(xy, z.clip(low, high), below=z < low, above=z > high, **more)


def test_the_bivariate_probability():
    h, k, rho = np.random.default_rng(0).uniform([-4, -4, -0.999], [4, 4, 0.999], (200, 3)).T.copy()
    exact = [
        stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf([a, b])
        for a, b, r in zip(h, k, rho, strict=True)
    ]
    np.testing.assert_allclose(terms.bivariate_normal(h, k, rho), exact, atol=1e-9)


def log_likelihood(data, rows, covariance):
    """Of some rows with the mean zero: a density, times the chance of the limits given the rest."""
    sides = (1.0 * data.below - (0 if data.above is None else data.above))[rows]
    z, c, seen = data.values[rows], covariance[np.ix_(rows, rows)], sides == 0
    slopes = c[~seen][:, seen] @ np.linalg.inv(c[seen][:, seen])
    total = stats.multivariate_normal(cov=c[seen][:, seen]).logpdf(z[seen]) if seen.any() else 0.0
    if seen.all():
        return total
    rest = (c[~seen][:, ~seen] - slopes @ c[seen][:, ~seen]) * np.outer(sides[~seen], sides[~seen])
    limits = sides[~seen] * (z[~seen] - slopes @ z[seen])
    return total + np.log(stats.multivariate_normal(cov=rest, seed=0).cdf(limits))


def test_the_likelihoods_at_known_values():
    data = censored(16, -0.4, 0.9)
    covariance, pairs = covariance_matrix(KNOWN, data.coords), lw.Pairwise(0.4, kind="marginal")
    for method in (lw.ML(), lw.Vecchia(10)):
        expected = log_likelihood(data, np.arange(16), covariance)
        assert lw.fit(data, KNOWN, method, trend=0).loglik == pytest.approx(expected, abs=0.01)
    expected = -2 * sum(log_likelihood(data, pair, covariance) for pair in pairs.pairs(data))
    assert lw.fit(data, KNOWN, pairs, trend=0).objective == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "method",
    [lw.Pairwise(), lw.Pairwise(kind="marginal"), lw.ML(), lw.REML(), lw.Vecchia(8)],
    ids=repr,
)
def test_the_gradients(method):
    data = censored(90, high=1.2, error_variance=0.02)
    criterion = method.criterion(lw.fit(data, FREE, trend="linear")._problem)
    criterion.shrink, at = 1e-14, np.array([0.15, 0.8, 0.2])
    slopes = [(criterion(at + x)[0] - criterion(at - x)[0]) / 2e-3 for x in 1e-3 * np.eye(3)]
    np.testing.assert_allclose(criterion(at)[1], slopes, rtol=5e-3)


def test_predictions_and_fields_agree_with_a_gibbs_sampler():
    data, rng = censored(40), np.random.default_rng(0)
    hidden, chains = np.flatnonzero(data.below), 4000
    targets = np.vstack([rng.random((5, 2)), data.coords[hidden[:3]]])
    covariance = covariance_matrix(KNOWN, np.vstack([data.coords, targets[:5]]))
    precision, z = np.linalg.inv(covariance[:40, :40]), np.tile(data.values, (chains, 1))
    for i in np.tile(hidden, 25):
        sd, mean = precision[i, i] ** -0.5, z[:, i] - z @ precision[i] / precision[i, i]
        z[:, i] = mean + sd * stats.norm.ppf(
            rng.random(chains) * stats.norm.cdf((-0.2 - mean) / sd)
        )
    weights = precision @ covariance[:40, 40:]
    left = np.r_[(covariance[40:, 40:] - covariance[40:, :40] @ weights).diagonal(), 0, 0, 0]
    draws = np.hstack([z @ weights, z[:, hidden[:3]]])
    found = lw.krige(data, KNOWN, targets, trend=0)
    fields = lw.simulate(KNOWN, targets, given=data, trend=0, size=4000, seed=0)
    for mean, variance in ((found.mean, found.variance), (fields.mean(0), fields.var(0))):
        np.testing.assert_allclose(mean, draws.mean(0), atol=0.04)
        np.testing.assert_allclose(variance, draws.var(0) + left, rtol=0.1)
    assert max(fields[:, 5:].max(), found.quantile(0.999)[5:].max()) <= -0.2
    assert not found.exceedance(-0.2)[5:].any()


@pytest.mark.parametrize("method", [lw.Pairwise(), lw.Vecchia(10)], ids=repr)
def test_a_fit_recovers_what_half_the_limit_loses(method):
    xy = np.random.default_rng(0).random((2000, 2))
    z = lw.simulate(lw.Nugget(0.2) + lw.Exponential(1, 0.03), xy, seed=3)
    limit = np.quantile(z, 0.4)
    data = lw.Data(xy, np.exp(np.maximum(z, limit)), below=z < limit)
    fit, whole = lw.fit(data, FREE, method, transform="log"), lw.fit(lw.Data(xy, z), FREE, method)
    halved = lw.fit(lw.Data(xy, np.where(z < limit, limit - np.log(2), z)), FREE, method)
    total = [x.params["sill"] + x.params["nugget"] for x in (fit, whole, halved)]
    assert abs(total[0] / total[1] - 1) < 0.05 < 0.15 < abs(total[2] / total[1] - 1)
    assert fit.coefficients == pytest.approx(whole.coefficients, abs=0.05)
    assert 1 < fit.stderr["sill"] / whole.stderr["sill"] < 1.8
    checks = fit.cross_validate()
    assert (checks.mean_z, checks.rms_z) == pytest.approx((0, 1), abs=0.06)
    assert checks.coverage == pytest.approx(0.96, abs=0.02)


def test_zeros_keep_their_share():
    xy, z = scattered(300)
    rain = np.maximum(z, 0) ** 2
    fit = lw.fit(lw.Data(xy, rain, below=rain <= 0), FREE, transform="boxcox")
    assert fit.params["power"] == pytest.approx(0.5, abs=0.08)
    checks = fit.cross_validate()
    assert checks.quantile(0.001).min() == 0
    assert checks.exceedance(0).mean() == pytest.approx(np.mean(rain > 0), abs=0.02)
    pytest.importorskip("matplotlib").use("agg")
    assert fit.plot(level=None).lines


def test_files_frames_and_the_command_line(tmp_path, capsys):
    data = censored(60, high=1.5)
    cells = [
        f"{'<' * b}{'> ' * a}{x}"
        for x, b, a in zip(
            data.values.tolist(), data.below.tolist(), data.above.tolist(), strict=True
        )
    ]
    frame = pd.DataFrame({"x": data.coords[:, 0], "y": data.coords[:, 1], "v": cells})
    frame.to_csv(path := tmp_path / "lab.csv", index=False)
    columns = {"coords": ["x", "y"], "value": "v"}
    for build in (lambda **x: lw.read(path, **x), lambda **x: lw.Data.from_frame(frame, **x)):
        found = build(**columns, censored=True)
        for name in ("values", "below", "above"):
            np.testing.assert_array_equal(getattr(found, name), getattr(data, name))
        with pytest.raises(lw.DataError, match="censored=True"):
            build(**columns)
    flags = ["--coords=x,y", "--value=v", "--censored", "--json", f"--save={tmp_path / 'fit'}"]
    assert main(["fit", str(path), *flags]) == 0
    fit, loaded = lw.fit(data, FREE), lw.load(tmp_path / "fit")
    assert json.loads(capsys.readouterr().out)["params"] == fit.params == loaded.params
    assert loaded.predict([[0.5, 0.5]]).mean == fit.predict([[0.5, 0.5]]).mean
    assert lw.fit_many([data], FREE)[0].params == fit.params
    assert lw.fit([data, data], FREE).params == pytest.approx(fit.params, rel=0.03, abs=2e-3)
    (tmp_path / "wide.csv").write_text("name;x;y;2019;2020\nBirr;0;5;<0,2;9\nCork;3;1;1,5;<0,1\n")
    wide = lw.read(tmp_path / "wide.csv", coords=["x", "y"], censored=True)
    assert (list(wide.values), list(wide.below)) == ([0.2, 1.5, 9, 0.1], [1, 0, 0, 1])


def test_what_cannot_take_limits_says_so():
    data = censored(60)
    with pytest.raises(lw.ModelError, match=r"cannot fit values that are limits.*Vecchia"):
        lw.fit(data, FREE, lw.LeastSquares())
    for call in (lw.nugget_test, lw.isotropy_test, lw.choose_pairs):
        with pytest.raises(lw.DataError, match="cannot allow for limits"):
            call(data, FREE)
    with pytest.raises(lw.DataError, match="60 of the 60 values are limits"):
        lw.fit(censored(60, 9.0), FREE)
    with pytest.warns(lw.FitWarning, match="takes each as it stands"):
        lw.variogram(data)
