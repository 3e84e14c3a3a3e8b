"""The flags that messages about a file suggest work when they are typed."""

import re
import shlex

import pytest

from lagwise._cli import main

ROWS = "1;2;3,5\n2;5;2,5\n4;1;{}\n7;7;1,5\n3;3;{}\n5;9;7\n"


@pytest.fixture
def variogram(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(text, flags):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        code = main(["variogram", "t.csv", "--max-distance", "2000", *shlex.split(flags)])
        return code, *capsys.readouterr()

    return run


def test_each_cell_that_is_no_number_can_be_left_out(variogram):
    flags, text = "--coords x,y --value cd", "x;y;cd\n" + ROWS.format("<0,2", "lost, see 7")
    expected = variogram("x;y;cd\n" + ROWS.format("", ""), flags)
    assert variogram(text, flags + " '--missing=<0,2' '--missing=\"lost, see 7\"'") == expected
    for _ in range(2):
        flags += " " + re.search(r"give (--missing=.*) to leave", variogram(text, flags)[2])[1]
    assert variogram(text, flags) == expected


def test_a_name_with_a_comma(variogram):
    text = "x;y;Pb, total (mg/kg)\n" + ROWS.format(2, 4)
    assert variogram(text, "--coords x,y --value 'Pb, total (mg/kg)'")[0] == 0


def test_degrees_and_stations(variogram, tmp_path):
    (tmp_path / "s.csv").write_text("id,lon,lat\n1,8 30 W,51\n2,-7,53\n3,-8,54\n")
    text, flags = "gauge,v\n3,1\n1,2\n2,4\n", "--coords lon,lat --value v --sites s.csv"
    assert "--station" in variogram(text, flags)[2]
    assert "give --lonlat." in variogram(text, flags + " --station gauge")[2]
    assert variogram(text, flags + " --station gauge --lonlat")[::2] == (0, "")
