"""The route through GeoModels, with a small stand-in for that package, which Debian lacks."""

import subprocess
from pathlib import Path

import lagwise as lw
from lagwise_r import _session, crosscheck
from lagwise_r._suite import meuse


def test_the_report_says_which_package_was_used(run_r, tmp_path):
    fit = lw.fit(meuse(), lw.Nugget() + lw.Exponential(), lw.Pairwise(1500, kind="marginal"))
    if not _session.installed("GeoModels"):
        assert "GeoModels is not installed, so gstat's" in " ".join(crosscheck(fit).notes)
        source = Path(__file__).with_name("geomodels_stand_in")
        subprocess.run(
            ["R", "CMD", "INSTALL", "--no-test-load", "-l", tmp_path, source], check=True
        )
        run_r["loadNamespace"]("GeoModels", **{"lib.loc": str(tmp_path)})
    try:
        report = crosscheck(fit)
    finally:
        run_r["unloadNamespace"]("GeoModels")
    assert report.passed, str(report)
    assert {row.package for row in report.rows} == {"GeoModels", "R"}
    assert "R's optimum is that of GeoModels' GeoFit." in report.notes
