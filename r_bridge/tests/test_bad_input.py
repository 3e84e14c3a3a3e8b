"""Missing software, errors in R, threads, NA, time zones and awkward names."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import lagwise as lw
import lagwise_r as lr
from lagwise_r import _session

NAMES = ["east (m)", "a \"b\" 'c' `d`", 'assign("ran", 1, globalenv())', "z ~ é + 1\\"]


def test_a_missing_package_is_named(tmp_path):
    source = "import lagwise as lw, lagwise_r; lagwise_r.to_gstat(lw.Nugget(1))"
    libraries = dict.fromkeys(["R_LIBS_SITE", "R_LIBS_USER", "R_LIBS"], str(tmp_path))
    environment = os.environ | libraries | {"R_ENVIRON": os.devnull}
    done = subprocess.run([sys.executable, "-c", source], env=environment, capture_output=True)
    assert b"RNotFoundError: the R package gstat is missing" in done.stderr
    assert b"r-cran-gstat" in done.stderr


def test_an_error_in_r_is_raised_and_r_goes_on():
    with pytest.raises(lr.RError, match="not positive"):
        _session.call("mivq_criterion", *_singular())
    assert lr.from_gstat(lr.to_gstat(lw.Nugget(1))) == lw.Nugget(1)


def _singular():
    sample = {"coords": np.eye(3), "z": np.ones(3), "design": np.ones((3, 1)), "errors": 0}
    return sample, {"terms": [], "nugget": 0, "bounded": True}


def test_another_thread_is_refused():
    with ThreadPoolExecutor(1) as pool, pytest.raises(lr.RError, match="main thread"):
        pool.submit(lr.to_gstat, lw.Nugget(1)).result()


def test_every_na_is_missing(run_r):
    columns = lr.from_data_frame(
        run_r("""data.frame(i = c(7L, NA), r = c(0.5, NA), l = c(TRUE, NA), s = c("NA", NA),
            f = factor(c("a", NA)), d = as.Date(c("2020-02-29", NA)),
            t = as.POSIXct(c("2020-01-01", NA), tz = "UTC"),
            u = as.difftime(c(6, NA), units = "hours"))""")
    )
    np.testing.assert_array_equal(
        [columns[k] for k in "irl"], [[7, np.nan], [0.5, np.nan], [1, np.nan]]
    )
    assert [columns[k].tolist() for k in "sf"] == [["NA", None], ["a", None]]
    assert [np.isnat(columns[k]).tolist() for k in "dtu"] == [[False, True]] * 3
    assert (columns["d"][0], columns["u"][0]) == (
        np.datetime64("2020-02-29"),
        np.timedelta64(6, "h"),
    )
    with pytest.raises(lw.DataError, match="'c' is of R's class complex"):
        lr.from_data_frame(run_r("data.frame(c = NA_complex_)"))
    frame = lr.to_gstat(lw.Data([[0], [1], [2]], [[1, np.nan], [np.nan, np.nan], [2, 3]]))
    assert list(run_r("function(x) is.na(x[[3]]) & !is.nan(x[[3]])")(frame)) == [True, False]
    assert list(frame.rownames) == ["1", "3"]


@pytest.mark.parametrize("zone", ["UTC", "America/St_Johns", "Pacific/Kiritimati"])
def test_dates_keep_their_instant_in_any_zone(run_r, monkeypatch, zone):
    monkeypatch.setenv("TZ", zone)
    times = np.array(["1961-01-01T00:00", "2021-03-14T02:30"], dtype="datetime64[s]")
    frame = lr.to_data_frame(lw.Data([[0], [1]], [1, 2], time=times))
    shown = run_r('function(x) format(x$time, "%Y-%m-%dT%H:%M:%S")')(frame)
    assert list(shown) == times.astype(str).tolist()
    np.testing.assert_array_equal(lr.from_data_frame(frame)["time"], times)
    tokyo = run_r('data.frame(t = as.POSIXct("2020-01-01 09:00", tz = "Asia/Tokyo"))')
    assert lr.from_data_frame(tokyo)["t"][0] == np.datetime64("2020-01-01T00:00")


def test_names_stay_data(run_r):
    columns = dict(zip(NAMES, np.random.default_rng(0).random((4, 20)), strict=True))
    data = lw.Data.from_frame(columns, coords=NAMES[:2], value=NAMES[2], covariates=NAMES[3])
    back = lr.from_data_frame(lr.to_data_frame(data))
    assert list(back) == NAMES
    np.testing.assert_array_equal(list(back.values()), list(columns.values()))
    assert lr.crosscheck(lw.cross_validate(data, lw.Exponential(1, 1), folds=2)).passed
    assert not run_r('exists("ran")')[0]


def test_the_points_of_sp_have_their_coordinates(run_r):
    points = run_r("sp::SpatialPointsDataFrame(cbind(x = 1:2, y = 3:4), data.frame(z = 5:6))")
    found = {name: column.tolist() for name, column in lr.from_data_frame(points).items()}
    assert found == {"x": [1, 2], "y": [3, 4], "z": [5, 6]}
