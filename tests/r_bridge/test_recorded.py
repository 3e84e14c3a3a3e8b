"""The tables that go to gstat, against what gstat made of them: see gstat_reference.R."""

import pytest

import lagwise as lw
from lagwise_r._from_gstat import from_structures
from lagwise_r._to_gstat import describe, structures
from lagwise_r._vgm import Structure

TILTED = [1.87094047925, 1.30033429144, 0.710009130596]
SEPARABLE = [2.36081604172, 3.15234375, 5.85773412236]


def test_anisotropy_in_three_dimensions():
    model = lw.Nugget(0.1) + lw.Anisotropic(lw.Matern(2, 3, 1.5), 35, 0.5, -20, 30, 0.2)
    rows = [Structure("Nug", 0.1, 0, 0), Structure("Mat", 2, 3, 1.5, 35, 340, 30, 0.5, 0.2)]
    assert structures(model) == rows
    assert from_structures(rows) == model
    assert model.variogram([[1, 2, 2], [-2, 1, 2], [2, 2, -1]]) == pytest.approx(TILTED, rel=1e-10)


def test_the_factors_of_a_separable_model_have_unit_sills():
    model = lw.Separable(lw.Nugget(0.5) + lw.Spherical(1.5, 4), lw.Exponential(3, 2))
    found = describe(model)
    assert (found["space"]["psill"], found["time"]["psill"], found["sill"]) == (
        (0.25, 0.75),
        (1,),
        6,
    )
    assert model.variogram([0, 1, 3], [1, 0, 2]) == pytest.approx(SEPARABLE, rel=1e-10)
