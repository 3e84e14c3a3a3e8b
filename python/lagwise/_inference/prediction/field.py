"""The covariances of p variables, C(h) = Σₛ Bₛ cₛ(h). One variable is one term with B = 1."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from lagwise._base.errors import DataError, ModelError, join_words
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from lagwise._core.model import Model as Native
from lagwise._data import Data
from lagwise._descriptions.coregionalization import AnyModel, Coregionalization
from lagwise._descriptions.models import Layout, Model
from lagwise._descriptions.models.surfaces import Surface


def terms_of(model: AnyModel) -> tuple[tuple[Model, ...], Floats]:
    """The structures cₛ, and their S x p x p sills."""
    if isinstance(model, Coregionalization):
        return model.structures, model._known
    return (model,), np.ones((1, 1, 1))


class Shift(NamedTuple):
    """How marks change within a block. Its covariates are the same all over it."""

    surfaces: tuple[Surface, ...]
    names: tuple[str, ...]  # of the coordinates, but "" where a covariate has taken the name

    @classmethod
    def of(cls, model: Model, data: Data | None) -> Self | None:
        if data is None or not model._varies:
            return None
        names = ("" if name in data.covariate_names else name for name in data.coord_names)
        return cls(model._surfaces, tuple(names))

    def marks(self, marks: Floats, coords: Floats, steps: Floats) -> Floats:
        edges = np.cumsum([len(surface.labels) for surface in self.surfaces])[:-1]
        parts = zip(self.surfaces, np.hsplit(marks, edges), strict=True)
        moved = [surface.moved(own, coords, steps, self.names) for surface, own in parts]
        return np.ascontiguousarray(np.hstack(moved))


@dataclass(frozen=True)
class Field:
    """Where the means are unknown (`ordinary`), −γ stands in for the covariance.

    The two differ by a constant that the weights cancel, and −γ exists for every model and keeps
    its precision at distances far below the range. That fails where the variance varies.
    """

    layouts: tuple[Layout, ...]
    sills: Floats  # S x p x p
    ordinary: bool
    shift: Shift | None = None  # if the model varies

    @classmethod
    def of(cls, model: AnyModel, data: Data, ordinary: bool) -> Self:
        p, (structures, sills) = len(data.variables), terms_of(model)
        layouts = tuple(Layout.for_data(part, data).specified("prediction") for part in structures)
        if sills.shape[1] != p:
            way_out = "Pick one with data.variable(name), or use" if p > 1 else "Use"
            raise DataError(
                f"the data have {p} variable{'s' * (p > 1)} ({join_words(data.variables)}), and "
                f"the model has {sills.shape[1]}. {way_out} a model with as many"
            )
        field = cls(layouts, sills, ordinary, Shift.of(layouts[0].model, data))
        if not (ordinary or field.bounded):
            raise ModelError(
                "Power has no covariance, so the mean cannot be known. Leave out trend="
            )
        return field

    @property
    def bounded(self) -> bool:
        return all(layout.model._bounded for layout in self.layouts)

    @property
    def temporal(self) -> bool:
        return any(layout.model._temporal for layout in self.layouts)

    @property
    def directional(self) -> bool:
        return any(layout.model._directional for layout in self.layouts)

    @property
    def native(self) -> list[tuple[Native, list[float]]]:
        """The terms as the core reads them."""
        terms = zip(self.layouts, self.sills, strict=True)
        return [(layout.native, sills.ravel().tolist()) for layout, sills in terms]

    @property
    def varies(self) -> bool:
        """Only a field of one variable can."""
        return bool(self.layouts[0].marks)

    def typical(self, coords: Floats) -> Sites:
        """Places at which any marks are zero."""
        marks = np.zeros((len(coords), self.layouts[0].marks)) if self.varies else None
        return Sites(coords, None, marks)

    def around(self, sites: Sites, steps: Floats) -> Sites:
        """The places that k x d steps lead to, from one site after another."""
        if len(steps) == 1 and not steps.any():
            return sites
        points = (
            sites
            if len(steps) == 1
            else sites.take(np.arange(len(sites.coords)).repeat(len(steps)))
        )
        coords, marks, steps = points.coords, points.marks, np.tile(steps, (len(sites.coords), 1))
        if self.shift is not None and marks is not None:
            marks = self.shift.marks(marks, coords, steps)
        return Sites(coords + steps, points.time, marks)

    def within(self, sites: Sites, rows: object, left: object, right: object) -> Floats:
        """The covariances of two variables in each of these `rows` of some sites."""
        if self.varies:
            return np.sum(
                [x.native.variances([], sites.take(rows))[0] for x in self.layouts], axis=0
            )
        return self.in_one_row[left, right]  # type: ignore[index]

    @cached_property
    def in_one_row(self) -> Floats:
        """The p x p covariances of the variables in one row, which share the nugget."""
        variances = [0 if self.ordinary else x.native.variance([])[0] for x in self.layouts]
        return np.tensordot(variances, self.sills, 1)

    @property
    def nuggets(self) -> Floats:
        """Each variable's semivariance between two rows at one place and time."""
        return [layout.nugget() for layout in self.layouts] @ self.sills.diagonal(axis1=1, axis2=2)

    def nuggets_at(self, sites: Sites) -> Floats:
        """The same as n x p, or as one row for all the sites."""
        if not self.varies:
            return self.nuggets[None]
        return np.sum([layout.nuggets([], sites) for layout in self.layouts], axis=0).T

    def rises(self, sites: Sites, step: Floats) -> Floats:
        """The first variable's semivariance less its nugget, over a short step at each site."""
        n = len(sites.coords) if self.varies else 1
        lags = Sites(np.tile(step, (n, 1)), np.zeros(n), sites.marks)
        total = np.sum([layout.native.at_lags([], lags)[0] for layout in self.layouts], axis=0)
        return np.asarray(total - self.nuggets_at(sites)[:, 0])

    def between(self, first: Sites, second: Sites, left: object, right: object) -> Floats:
        """Covariances between distinct rows. `left` and `right` index their variables.

        The two are broadcast with each other and with the m x n table of sites.
        """
        total, shifted = None, self.ordinary and not self.varies
        for layout, sills in zip(self.layouts, self.sills, strict=True):
            values = layout.native.between([], first, second, covariance=not shifted)[0]
            factors = (-sills if shifted else sills)[left, right]
            total = values * factors if total is None else total + values * factors
        assert total is not None
        return total
