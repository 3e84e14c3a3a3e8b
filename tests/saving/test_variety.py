"""Whatever the first release could save still opens whole, and can be saved again."""

import json

import pytest

import lagwise as lw
from saving.variety import FOLDER, VARIETY, facts

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")


@pytest.mark.parametrize("name", VARIETY)
def test_a_file_holds_what_the_release_found_in_it(name, tmp_path):
    kept, again = FOLDER / f"{name}.lagwise", tmp_path / f"{name}.lagwise"
    lw.load(kept).save(again)
    expected = json.loads(kept.with_suffix(".json").read_text())
    for found in facts(kept), facts(again):
        for key, values in expected.items():
            if any(isinstance(value, float) for value in values):
                values = pytest.approx(values, rel=1e-7, nan_ok=True)
            assert found[key] == values, key
