import pickle
import weakref

import numpy as np
import pytest

import lagwise as lw
from batch.samples import GNEITING, MODEL, network, scattered
from lagwise._base import progress as _progress

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")


def facts(fit):
    return fit.params, fit.objective, fit.n_pairs, fit.loglik, fit.converged, fit.notes, fit.model


def mixed():
    sets = [scattered(k, sites=k % 2) for k in range(4)]
    xy, z = sets[0].coords, sets[0].values
    return [
        *sets,
        scattered(9, n=25),
        lw.Data(xy[:, :1], z),
        lw.Data(xy, z, lonlat=True),
        lw.Data(xy, z, covariates=xy[:, 0] ** 2),
        lw.Data(xy, z, error_variance=0.1 * xy[:, 0]),
        lw.Data(xy, np.random.default_rng(0).normal(size=len(z))),
    ]


def networks():
    return [network(k, lonlat=k > 2, gaps=k % 3 == 2) for k in range(6)]


@pytest.mark.parametrize(
    ("make", "model", "method", "options"),
    [
        (mixed, MODEL, lw.Pairwise(), {}),
        (mixed, MODEL, lw.Pairwise(neighbors=30, kind="marginal"), {"trend": "linear"}),
        (mixed, MODEL, lw.Pairwise(), {"start": {"range": 0.1}, "bounds": {"sill": (0, 0.8)}}),
        (mixed, lw.Nugget(0.2) + lw.Exponential(1, 0.1), lw.Pairwise(), {"trend": 5}),
        (lambda: mixed()[:4], lw.Nugget() + lw.Anisotropic(lw.Exponential()), lw.Pairwise(), {}),
        (lambda: mixed()[3:5], MODEL, lw.REML(), {}),
        (networks, GNEITING, lw.Pairwise(max_time=3), {}),
    ],
)
def test_each_fit_has_the_bits_and_the_notes_of_the_single_fit(make, model, method, options):
    sets = make()
    expected = [facts(lw.fit(data, model, method, **options)) for data in sets]
    for given in (sets, iter(sets)):
        fits = lw.fit_many(given, model, method, **options)
        assert [facts(fit) for fit in fits] == expected
        assert [facts(fit) for fit in pickle.loads(pickle.dumps(fits))] == expected
        assert facts(pickle.loads(pickle.dumps(fits[-1]))) == expected[-1]


def test_the_number_of_threads_changes_no_bit():
    before, found = lw.get_threads(), []
    for count in (1, 3):
        lw.set_threads(count)
        found.append([fit.params for fit in lw.fit_many(mixed(), MODEL)])
    lw.set_threads(before)
    assert found[0] == found[1]


def test_bad_data_sets_fail_alone_with_their_reasons_and_one_warning():
    good, model = scattered(0), lw.Exponential()
    xy, z = good.coords, good.values
    bad = {
        "no variance": lw.Data(xy, np.ones(len(z))),
        "at least 3": lw.Data(xy[:2], z[:2]),
        "share a site": lw.Data(np.vstack([xy, xy[:1]]), np.r_[z, 0.0]),
        "selects no pair": lw.Data(xy * 1e6, z),
        "other units": lw.Data(xy, z * 1e60),
        "one variable": lw.Data(xy, np.column_stack([z, z])),
        "not NoneType": None,
    }
    method = lw.Pairwise(max_distance=0.3)
    with pytest.warns(lw.FitWarning, match="7 of 9 fits failed.*number 1") as caught:
        fits = lw.fit_many([good, *bad.values(), good], model, method)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert fits[0].params == fits[-1].params == lw.fit(good, model, method).params
    for reason, fit in zip(bad, fits[1:-1], strict=True):
        assert not fit.converged
        assert reason in fit.notes[0]
        assert "The fit failed" in fit.summary()
        assert np.isnan([*fit.params.values(), *fit.stderr.values(), fit.objective]).all()
        with pytest.raises(lw.DataError, match=reason):
            fit.predict(xy)
    frame = fits.to_frame()
    assert frame["converged"].tolist() == [True, *[False] * 7, True]
    assert "no variance" in frame["notes"][1]
    assert "7 of 9" in fits.summary()


@pytest.mark.parametrize(
    "options",
    [{"trend": "cubic"}, {"start": {"rnage": 1}}, {"method": "ML"}, {"executor": 4}, {"model": 1}],
)
def test_a_mistake_in_the_call_is_raised_and_not_repeated_for_each_entry(options):
    with pytest.raises(lw.ModelError):
        lw.fit_many([scattered(0)], **{"model": MODEL} | options)


def test_one_data_is_refused_and_no_data_give_no_fits():
    with pytest.raises(lw.DataError, match=r"lw\.split"):
        lw.fit_many(scattered(0), MODEL)
    assert len(lw.fit_many([], MODEL).to_frame()) == 0


def test_an_iterator_is_not_kept(monkeypatch):
    monkeypatch.setattr("lagwise._estimation.batch.many.MOST_SETS", 2)
    alive, counts = [], []

    def stream():
        for seed in range(12 * lw.get_threads()):
            data = scattered(seed, n=40)
            alive.append(weakref.ref(data.values))
            counts.append(sum(ref() is not None for ref in alive))
            yield data

    fits = lw.fit_many(stream(), MODEL)
    assert max(counts) <= 4 * lw.get_threads() + 1
    assert not any(ref() is not None for ref in alive)
    assert "keep_data=True" in " ".join(fits[0].summary().split())
    with pytest.raises(lw.DataError, match="keep_data=True"):
        fits[0].predict([[0.5, 0.5]])


def test_kept_fits_predict_as_the_single_fit_does():
    fit = lw.fit_many(map(scattered, [0]), MODEL, keep_data=True)[0]
    assert fit.predict([[0.5, 0.5]]).mean == lw.fit(scattered(0), MODEL).predict([[0.5, 0.5]]).mean


@pytest.mark.parametrize("method", [lw.Pairwise(), lw.REML()])
def test_errors_on_request_are_those_of_the_single_fit(method):
    sets = [scattered(k, n=80) for k in range(2)]
    expected = [lw.fit(data, MODEL, method).stderr["range"] for data in sets]
    fits = lw.fit_many(iter([*sets, None]), MODEL, method, errors=True)
    np.testing.assert_array_equal(fits.to_frame()["range_stderr"], [*expected, np.nan])
    assert lw.fit_many(sets, MODEL, method).stderr["range"].tolist() == expected


def test_a_dict_gives_its_keys():
    fits = lw.fit_many({"dry": scattered(0), "wet": scattered(1)}, MODEL)
    assert fits.to_frame(notes=False)["key"].tolist() == ["dry", "wet"]
    with pytest.raises(TypeError, match="by position"):
        fits["dry"]
    with pytest.raises(IndexError, match="no fit number 2 among 2"):
        fits[2]


def test_the_bar_shows_only_on_long_work(capsys, monkeypatch):
    pytest.importorskip("tqdm")
    monkeypatch.setattr("lagwise._estimation.batch.many.MOST_SETS", 1)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    sets = [scattered(0, n=30)] * (2 * lw.get_threads())
    for patience, progress, shown in [(1e9, None, False), (0, None, True), (0, False, False)]:
        monkeypatch.setattr(_progress, "PATIENCE", patience)
        lw.fit_many(sets, MODEL, progress=progress)
        printed = capsys.readouterr()
        assert ("fits" in printed.err, printed.out) == (shown, "")
