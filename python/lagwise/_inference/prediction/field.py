"""The covariances of p variables, C(h) = Σₛ Bₛ cₛ(h). One variable is one term with B = 1."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from lagwise._base.errors import DataError, ModelError, join_words
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from lagwise._core.model import Model as Native
from lagwise._data import Data
from lagwise._descriptions.coregionalization import AnyModel, Coregionalization
from lagwise._descriptions.models import Layout, Model


def terms_of(model: AnyModel) -> tuple[tuple[Model, ...], Floats]:
    """The structures cₛ, and their S x p x p sills."""
    if isinstance(model, Coregionalization):
        return model.structures, model._known
    return (model,), np.ones((1, 1, 1))


@dataclass(frozen=True)
class Field:
    """Where the means are unknown (`ordinary`), −γ stands in for the covariance.

    The two differ by a constant that the weights cancel, and −γ exists for every model and keeps
    its precision at distances far below the range. That fails where the variance varies.
    """

    layouts: tuple[Layout, ...]
    sills: Floats  # S x p x p
    ordinary: bool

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
        field = cls(layouts, sills, ordinary)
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

    def within(self, sites: Sites, rows: object, left: object, right: object) -> Floats:
        """The covariances of two variables in each of these `rows` of some sites."""
        if self.varies:
            return self.layouts[0].native.variances([], sites.take(rows))[0]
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
