"""Tests of separability and of symmetry in time, as ratio tests of nested models."""

from dataclasses import replace

import numpy as np

from lagwise._api.fitting import DEFAULT_METHOD
from lagwise._base.blas import few_threads
from lagwise._base.errors import DataError, ModelError
from lagwise._data import Data
from lagwise._descriptions.models import Layout, Model
from lagwise._descriptions.models.spacetime import VELOCITIES, Advected, Gneiting, SiteNugget
from lagwise._descriptions.models.spatial import Nugget
from lagwise._estimation.method import Method
from lagwise._estimation.problem import check_one_variable
from .ratio import fitted, nested_test
from .result import HypothesisTest, warned


@few_threads
def separability_test(
    data: Data,
    model: Model | None = None,
    method: Method = DEFAULT_METHOD,
    *,
    trend: str | float = "constant",
    reference: str = "auto",
    replicates: int = 199,
    seed: int = 0,
) -> HypothesisTest:
    """Test whether the covariance is one in space times one in time: beta = 0 in a `Gneiting`.

    `model` leaves beta out. By default it is Gneiting(gamma=0.5), with a `SiteNugget` if sites are
    seen again and otherwise a `Nugget`. `reference` is the `method` of `ratio_test`.
    """
    full = _model_for(data, model, "separability_test")
    null = _holding(full, Gneiting)
    if null == full or any(getattr(part, "dimension", None) for part in full._walk()):
        raise ModelError(
            f"separability_test needs a Gneiting of the usual margin, beta left out, not {full!r}"
        )
    fits = fitted(data, (null, full), method, trend)
    names = ("Test of separability", "space and time are separable (beta = 0)")
    return warned(nested_test(*fits, reference, replicates, seed, *names))


@few_threads
def symmetry_test(
    data: Data,
    model: Model | None = None,
    method: Method = DEFAULT_METHOD,
    *,
    trend: str | float = "constant",
    replicates: int = 199,
    seed: int = 0,
) -> HypothesisTest:
    """Test whether C(h, u) = C(h, −u), against a field that drifts, by a bootstrap.

    `model` is the symmetric one, by default as in `separability_test`. It may instead hold an
    `Advected` part, whose free velocities are then the ones tested.
    """
    given = _model_for(data, model, "symmetry_test")
    drifts = [part for part in given._walk() if isinstance(part, Advected)]
    full = given if drifts else _advected(given)
    null = _holding(full, Advected)
    if null == full or any(getattr(part, name) for part in drifts for name in VELOCITIES):
        raise ModelError(f"symmetry_test needs each velocity left out or held at 0, not {full!r}")
    fits = fitted(data, (null, full), method, trend)
    names = ("Test of symmetry in time", "the field does not drift (velocity = 0)")
    return warned(nested_test(*fits, "bootstrap", replicates, seed, *names))


def _model_for(data: Data, model: Model | None, purpose: str) -> Model:
    check_one_variable(data, purpose)
    if data.time is None or not np.ptp(data.time):
        raise DataError(f"{purpose} needs data at several times. Give time=, or use from_network")
    if model is not None:
        return Layout.for_data(model, data).model
    if 2 * len(np.unique(data.coords, axis=0)) <= len(data):
        return SiteNugget(Gneiting(gamma=0.5))
    return Nugget() + Gneiting(gamma=0.5)


def _holding(model: Model, kind: type[Model]) -> Model:
    """The model with beta, or each velocity, held at 0 wherever it was left out."""
    names = ("beta", *VELOCITIES)
    return model._filled(
        0.0 if value is None and isinstance(owner, kind) and name in names else value
        for owner, name, value in model._slots
    )


def _advected(model: Model) -> Model:
    """The model in motion. What belongs to each site alone stays where it is."""
    if isinstance(model, SiteNugget):
        return replace(model, model=_advected(model.model))
    if any(isinstance(part, SiteNugget) for part in model._walk()):
        raise ModelError(f"say which part of {model!r} drifts, by wrapping it in Advected")
    return Advected(model)
