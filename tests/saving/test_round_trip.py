"""What is loaded is what was saved, today and from the files of version 1."""

import json
import os
import pickle
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import lagwise as lw
from lagwise._inference.uncertainty.pooled import ask_shards, from_own
from saving.examples import (
    EXAMPLES,
    KEPT,
    TRUE,
    USUAL,
    kept,
    made,
    numbers,
    scattered,
    with_covariate,
)

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.lagwise"


@pytest.mark.parametrize("name", EXAMPLES)
def test_everything_comes_back_to_the_last_bit(name, path):
    thing = made(name)
    thing.save(path)
    loaded = lw.load(path)
    lw.save(loaded, path.with_suffix(".again"))
    assert path.with_suffix(".again").read_bytes() == path.read_bytes()
    assert repr(loaded) == repr(thing)
    assert str(loaded) == str(thing)
    np.testing.assert_equal(numbers(loaded), numbers(thing))
    assert repr(pickle.loads(pickle.dumps(loaded))) == repr(thing)


@pytest.mark.parametrize("name", EXAMPLES)
def test_kept_files_still_open(name):
    found = numbers(lw.load(kept(name, "lagwise")))
    expected = json.loads(kept(name, "json").read_text())
    assert found.keys() == expected.keys()
    if name not in ("pairwise", "network", "detached", "lmc") and "cov_params" in expected:
        # These files hold no errors, so they are computed in today's way.
        assert len(found.pop("cov_params")) == len(expected.pop("cov_params"))
    for key, values in expected.items():
        np.testing.assert_allclose(found[key], values, rtol=1e-7, err_msg=key)


@pytest.mark.parametrize("name", ["pairwise", "network", "ml", "lmc"])
def test_the_data_come_back_whole(name, path):
    fit = made(name)
    fit.save(path)
    loaded = lw.load(path).data
    for attribute in vars(fit.data) | vars(loaded):
        np.testing.assert_equal(getattr(loaded, attribute), getattr(fit.data, attribute), attribute)


def test_an_estimated_angle_keeps_its_value(path):
    model = made("anisotropic").model
    model.save(path)
    assert model.params["azimuth"] < 0
    assert lw.load(path) == model


def test_a_reference_system_still_places_the_targets(path):
    geopandas = pytest.importorskip("geopandas")
    data = scattered()
    points = geopandas.points_from_xy(*data.coords.T, crs=28992)
    frame = geopandas.GeoDataFrame({"z": data.values}, geometry=points)
    fit = lw.fit(lw.Data.from_frame(frame, value="z"), TRUE)
    fit.save(path)
    np.testing.assert_array_equal(lw.load(path).predict(frame).mean, fit.predict(frame).mean)
    moved = lw.load(path).predict(frame.to_crs(3857))
    np.testing.assert_allclose(moved.coords, data.coords, atol=0.01)


def test_a_pooled_fit_from_a_cluster_keeps_its_errors(path):
    fit = made("pooled")
    estimate, away = fit._estimate, fit._estimate.pooling._replace(shards=None)
    own = ask_shards(estimate, fit.shards, None)
    lw.Fit._of(replace(estimate, pooling=away), from_own(estimate, away, own, True)).save(path)
    assert lw.load(path).shards is None
    assert lw.load(path).stderr == fit.stderr
    own = [part._replace(df=3.0, widening=1.1) for part in own]
    noisy = lw.Fit._of(replace(estimate, pooling=away), from_own(estimate, away, own, True))
    noisy.save(path)
    assert lw.load(path).uncertainty().conf_int() == noisy.conf_int() != fit.conf_int()


def test_the_parts_of_split_data_are_saved_as_shards(path):
    fit = lw.fit(lw.split(scattered(n=120), tile=0.5), USUAL)
    fit.save(path)
    assert [s.rows.tolist() for s in lw.load(path).shards] == [s.rows.tolist() for s in fit.shards]


def test_the_file_is_strict_json_and_plain_arrays():
    with zipfile.ZipFile(KEPT / "anisotropic.lagwise") as archive:
        document = json.loads(archive.read("lagwise.json"), parse_constant=pytest.fail)
        coords = np.load(archive.open(document["content"]["data"]["coords"]["array"]))
    assert document["content"]["method"]["max_distance"] == {"number": "inf"}
    np.testing.assert_array_equal(coords, scattered().coords)


def test_a_failed_write_leaves_the_earlier_file(path, monkeypatch):
    def full(_):
        raise OSError("the disk is full")

    TRUE.save(path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="full"):
        USUAL.save(path)
    assert lw.load(path) == TRUE
    assert list(path.parent.iterdir()) == [path]


def test_what_cannot_be_saved_is_refused(path):
    class Exponential(lw.Exponential):
        pass

    flat = lw.Data(scattered().coords, np.ones(49))
    with pytest.raises(lw.DataError, match="no fit to save"):
        lw.fit_many([flat], USUAL)[0].save(path)
    with pytest.raises(lw.DataError, match="not Data"):
        lw.save(flat, path)
    with pytest.raises(lw.ModelError, match="not one of lagwise's own"):
        Exponential().save(path)
    with pytest.raises(FileNotFoundError, match=r"absent.model"):
        TRUE.save(path.parent / "absent" / "model")
    assert not path.exists()


def test_a_fit_with_a_trend_but_no_data_has_a_summary(path):
    fit = lw.fit_many([with_covariate()], USUAL, keep_data=False, errors=True)[0]
    fit.save(path)
    assert "constant + höhe" in fit.summary()
    assert lw.load(path).summary() == fit.summary()
