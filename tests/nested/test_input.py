"""The ways to give a design, and what is refused."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lagwise as lw
from nested.designs import TABLE_2, draw, random_design

Y, (UNIT, PARCEL) = TABLE_2
METHODS = ["reml", "ems", "mspd"]
KINDS = {
    "list": list,
    "negative": lambda k: -k.astype(np.int8),
    "sparse": lambda k: np.where(k == 1, np.iinfo(np.int64).min, np.iinfo(np.int64).max),
    "unsigned": lambda k: np.uint64(2**64 - 1) - k.astype(np.uint64),
    "bool": lambda k: k == 1,
    "whole floats": lambda k: k * 1.0,
    "fractions and signed zeros": lambda k: (k - 1) * (-1.0) ** ((k == 1) * np.arange(8)) / 3,
    "text": lambda k: np.array(["", "é", "éa"])[k],
    "bytes": lambda k: k.astype("S"),
    "strided": lambda k: np.repeat(k.astype(str), 2)[::2],
    "objects": lambda k: k.astype(str).astype(object),
    "mixed": lambda k: [1 if label == 1 else "1" for label in k],
    "tuples": lambda k: [("a", label) for label in k],
    "dates": lambda k: k.astype("datetime64[D]"),
    "python dates": lambda k: [datetime.date(2000, 1, label) for label in k],
    "categories": lambda k: pd.Categorical(k, categories=[5, 2, 1]),
    "series": lambda k: pd.Series(k.astype(str), index=np.arange(8)[::-1]),
    "masked": np.ma.array,
}


@pytest.mark.parametrize("kind", KINDS)
def test_labels_of_any_type(kind):
    fit = lw.fit_nested(Y, [KINDS[kind](UNIT), KINDS[kind](PARCEL)], method="ems")
    assert_allclose(fit.gamma, [0.75, 7.9732, 43.1976], atol=5e-5)


def test_ways_to_list_the_stages():
    frame = pd.DataFrame({"z": Y, "unit": UNIT, "parcel": PARCEL, "core": [1, 2, 3, 1, 2, 1, 2, 1]})
    named = ("observations", "parcel", "unit")
    unnamed = ("observations", "stage 2", "stage 1")
    for fit, stages in [
        (lw.fit_nested("z", ["unit", "parcel"], frame=frame), named),
        (lw.fit_nested("z", ["unit", "parcel", "core"], frame=frame), ("core", *named[1:])),
        (lw.fit_nested(frame.z, frame[["unit", "parcel"]]), named),
        (lw.fit_nested(Y, [frame.unit, frame.parcel]), named),
        (lw.fit_nested(Y, {"unit": UNIT, "parcel": 10 * UNIT + PARCEL}), named),
        (lw.fit_nested(Y, np.array([UNIT, PARCEL])), unnamed),
        (lw.fit_nested(Y, np.column_stack([UNIT, PARCEL])), unnamed),
    ]:
        assert fit.stages == stages
        assert_allclose(fit.gamma, [0.7439, 7.1128, 36.1498], atol=5e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1, 2.0**50), (1e-9, 0), (1e12, 0)])
def test_units_offsets_and_row_order(method, scale, offset):
    order = np.random.default_rng(0).permutation(8)
    fit = lw.fit_nested((Y * scale + offset)[order], [UNIT[order], PARCEL[order]], method=method)
    plain = lw.fit_nested(*TABLE_2, method=method)
    assert_allclose(fit.components, plain.components * scale**2, rtol=1e-8)
    assert_allclose(fit.components_cov, plain.components_cov * scale**4, rtol=1e-7)
    assert fit.mean == pytest.approx(
        plain.mean * scale + offset, abs=max(1e-7 * scale, offset / 2**52)
    )


@pytest.mark.parametrize("method", METHODS)
def test_components_of_very_different_sizes(method):
    rng = np.random.default_rng(3)
    levels = random_design(rng, 3, top=30)
    fit = lw.fit_nested(draw(rng, levels, [1e-8, 1, 1e8]), levels, method=method)
    assert fit.converged
    assert (abs(fit.components - [1e-8, 1, 1e8]) < 4 * fit.components_stderr).all()
    assert (fit.components_stderr < fit.components / 2).all()


def test_missing_values_are_left_out_and_counted():
    fit = lw.fit_nested([np.nan, *Y, None], [[7, *UNIT, None], [1, *PARCEL, None]])
    assert (fit.n_observations, fit.n_missing) == (8, 2)
    assert "2 missing values" in fit.notes[-1]
    assert_allclose(fit.components, lw.fit_nested(*TABLE_2).components)


@pytest.mark.parametrize(
    "labels",
    [
        [1, 1, 1, None, 2, 1, 1, 2],
        ["a", "a", "a", float("nan"), "b", "a", "a", "b"],
        np.array([1, 1, 1, np.nan, 2, 1, 1, 2]),
        np.array(["a", "a", "a", "", "b", "a", "a", "b"]),
        np.array([1, 1, 1, "NaT", 2, 1, 1, 2], "datetime64[D]"),
        np.ma.array(PARCEL, mask=np.arange(8) == 3),
        pd.array([1, 1, 1, None, 2, 1, 1, 2], "Int64"),
        pd.Series(["a", "a", "a", "", "b", "a", "a", "b"], dtype="category"),
        pd.Series(["a", "a", "a", pd.NA, "b", "a", "a", "b"], dtype=object),
    ],
)
def test_a_missing_label_is_named_by_the_callers_row(labels):
    with pytest.raises(lw.DataError, match=r"'parcel' is missing in row 3\."):
        lw.fit_nested(np.r_[np.nan, Y[1:]], {"unit": UNIT, "parcel": labels})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"levels": {"farm": np.ones(8), "unit": UNIT}}, "'farm' has only one class"),
        ({"levels": {"unit": UNIT, "copy": UNIT}}, "'copy' has no replication"),
        ({"levels": {"parcel": 9 * UNIT + PARCEL, "unit": UNIT}}, "coarsest stage first"),
        ({"levels": {"id": range(8)}}, "'id' has no replication"),
        ({"values": [0, np.nan, np.nan, 5, np.nan, 9, np.nan, 7]}, "'stage 2' has no replication"),
        ({"levels": [UNIT, PARCEL[1:]]}, "'stage 2' has 7 labels, but values has 8"),
        ({"levels": UNIT}, "an array of labels for each stage"),
        ({"levels": ["unit"]}, "frame="),
        ({"levels": []}, "empty"),
        ({"levels": None}, "either levels, or coords"),
        ({"levels": [UNIT, [[1]] * 8]}, "'stage 2' cannot be compared"),
        ({"values": "z", "levels": ["units"], "frame": {"z": Y, "unit": UNIT}}, "mean 'unit'"),
        ({"values": np.r_[Y[:7], np.inf]}, "infinite in row 7"),
        ({"values": np.full(8, 0.1)}, "no variance"),
        ({"values": Y * 1e200}, "Rescale"),
        ({"values": np.c_[Y, Y]}, "one variable"),
        ({"values": 0.1 * PARCEL + UNIT}, "never differ inside a class of 'stage 2'"),
        ({"distances": [1, 100, 10]}, "out of order: 'stage 2' has 100"),
        ({"distances": [1, 1, 10]}, "out of order: 'observations'"),
        ({"distances": [1, 10]}, "there are 3 stages"),
        ({"distances": [-1, 1, 10]}, "not negative"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(lw.DataError, match=message):
        lw.fit_nested(**{"values": Y, "levels": [UNIT, PARCEL], **changes})


def test_refused_options():
    with pytest.raises(lw.ModelError, match="'reml', 'ems' or 'mspd'"):
        lw.fit_nested(*TABLE_2, method="ml")
    with pytest.raises(lw.ModelError, match="between 0 and 1"):
        lw.fit_nested(*TABLE_2).conf_int(95)
    with pytest.raises(lw.ModelError, match="needs 2 numbers"):
        lw.plan_nested([3, 2], [1, 1, 1])
    with pytest.raises(lw.ModelError, match="not negative"):
        lw.plan_nested([3, 2], [1, -1])
    with pytest.raises(lw.DataError, match="2 or more branches"):
        lw.plan_nested([3, 1], [1, 1])


def test_distances_in_either_direction():
    for distances in ([0, 100, 1000], [1000, 100, 0]):
        assert_array_equal(lw.fit_nested(*TABLE_2, distances=distances).distances, [0, 100, 1000])


def test_labels_too_wide_for_one_sort_give_the_same_classes():
    rng = np.random.default_rng(0)
    levels = random_design(rng, 7)
    y = draw(rng, levels, np.ones(7))
    wide = [rng.choice(2**32, level.max() + 1, replace=False)[level] for level in levels]
    found, expected = (lw.fit_nested(y, labels, method="ems") for labels in (wide, levels))
    assert_array_equal(found.n_pairs, expected.n_pairs)
    assert_allclose(found.gamma, expected.gamma, rtol=1e-12)
