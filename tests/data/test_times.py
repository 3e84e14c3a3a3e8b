"""Every way of writing a moment gives the same number of days."""

import time
from datetime import date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import polars as pl
import pytest

import lagwise as lw
from lagwise._data.times import as_times

NOON = datetime(2020, 3, 1, 12)
DAY = 50 * 365 + 12 + 31 + 29  # years, their leap days, January and February
IN_DELHI = pd.Series([pd.Timestamp("2020-03-01 17:30", tz="Asia/Kolkata")])


@pytest.fixture
def far_zone(monkeypatch):
    monkeypatch.setenv("TZ", "NZST-12")
    reset = getattr(time, "tzset", lambda: None)
    reset()
    yield
    monkeypatch.undo()
    reset()


@pytest.mark.usefixtures("far_zone")
@pytest.mark.parametrize(
    "moment",
    [
        NOON,
        [np.datetime64(NOON)],
        np.array([NOON], "datetime64[ns]"),
        np.array([NOON], "datetime64[h]"),
        datetime(2020, 3, 1, 7, tzinfo=timezone(timedelta(hours=-5))),
        "2020-03-01 12:00",
        ["2020-03-01T13:00+01:00"],
        pd.Timestamp(NOON),
        pd.DatetimeIndex([NOON]),
        IN_DELHI,
        IN_DELHI[0],
        pl.Series([NOON]),
        pl.from_pandas(IN_DELHI),
    ],
)
def test_one_moment(moment):
    times, kind = as_times(moment, 1)
    assert (times.tolist(), kind) == ([DAY + 0.5], "dates")


@pytest.mark.parametrize(
    "day",
    [
        NOON.date(),
        np.datetime64("2020-03"),
        "2020-03",
        pd.Period("2020-03"),
        pl.Series([NOON.date()]),
    ],
)
def test_one_day(day):
    assert as_times(day, 1)[0].tolist() == [DAY]


def test_durations_and_numbers():
    for span in (timedelta(hours=36), np.timedelta64(36, "h"), pd.Timedelta("36h")):
        assert as_times(span, 2)[0].tolist() == [1.5, 1.5]
    assert as_times([3, 4], 2)[1] == "numbers"


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([date(2020, 1, 1), 3], r"mixes dates \(row 0\) and numbers \(row 1\)"),
        (["2020-01-01", 3], "mixes"),
        ([np.timedelta64(1, "D"), 3], "mixes"),
        (["2020-01-01", "03/04/2020"], "row 1 is '03/04/2020'"),
        (pd.Series([NOON, pd.NaT]), "missing .* row 1"),
        (np.array([1, 2], "timedelta64[M]"), "no fixed length"),
    ],
)
def test_bad_times(times, message):
    with pytest.raises(lw.DataError, match=message):
        lw.Data([0, 1], [1, 2], time=times)
