"""A model's parameters as geoR, fields, nlme and GeoModels name them. None of this needs R."""

from collections.abc import Collection
from math import cos, radians, sin, sqrt
from typing import Any, NamedTuple

import lagwise as lw
from ._models import InexpressibleError, specified


class Single(NamedTuple):
    """What these packages can express: a nugget and one structure, perhaps stretched in 2D."""

    nugget: float
    structure: Any
    azimuth: float = 0.0  # in radians
    ratio: float = 1.0

    @property
    def kind(self) -> str:
        return type(self.structure).__name__

    @property
    def total(self) -> float:
        return self.nugget + self.structure.sill

    @property
    def shape(self) -> float | None:
        values = vars(self.structure)
        return values.get("smoothness") or values.get("exponent") or values.get("decay")


def to_geor(model: Any) -> dict[str, Any]:
    """The arguments of geoR's `krige.control` and `grf`."""
    kinds = {kind: kind.lower() for kind in ("Exponential", "Gaussian", "Spherical", "Matern")}
    kinds |= {"Stable": "powered.exponential", "Cauchy": "cauchy", "Wave": "wave"}
    one = _single(model, "geoR", kinds)
    # geoR shrinks the major axis, so its range is the minor one.
    found = {
        "cov.model": kinds[one.kind],
        "cov.pars": (one.structure.sill, one.structure.range * one.ratio),
        "nugget": one.nugget,
    }
    if one.shape is not None:
        found["kappa"] = one.shape
    if one.ratio != 1:
        found["aniso.pars"] = (one.azimuth, 1 / one.ratio)
    return found


def to_fields(model: Any) -> dict[str, Any]:
    """`cov.function`, `cov.args`, `sigma2`, `tau` and `lambda`, for fields' `mKrig`."""
    one = _single(model, "fields", ("Exponential", "Matern", "Wendland", "Gaussian", "Stable"))
    sill, major = one.structure.sill, one.structure.range
    if sill == 0:
        raise InexpressibleError("fields divides by the sill, so it cannot be zero")
    function, arguments = "stationary.cov", {"Covariance": one.kind, "aRange": major}
    if one.kind == "Matern":
        arguments["smoothness"] = one.shape
    elif one.kind == "Wendland":
        arguments |= {"dimension": 2, "k": 1}
    elif one.kind != "Exponential":
        if one.ratio != 1:
            raise InexpressibleError(f"fields has no Anisotropic {one.kind}")
        function, arguments = "Exp.cov", {"aRange": major, "p": one.shape or 2.0}
    if one.ratio != 1:
        east, north, minor = sin(one.azimuth), cos(one.azimuth), major * one.ratio
        axes = ((major * east, minor * north), (major * north, -minor * east))
        arguments |= {"aRange": 1.0, "V": axes}
    variances = {"sigma2": sill, "tau": sqrt(one.nugget), "lambda": one.nugget / sill}
    return {"cov.function": function, "cov.args": arguments} | variances


def to_nlme(model: Any) -> dict[str, Any]:
    """The name of nlme's `correlation` structure, its `value` and `nugget`, and `sigma`."""
    kinds = {"Exponential": "corExp", "Gaussian": "corGaus", "Spherical": "corSpher"}
    one = _single(model, "nlme", [*kinds, "Cauchy"])
    if one.ratio != 1:
        raise InexpressibleError("nlme has no Anisotropic models. Transform the coordinates")
    if one.kind == "Cauchy" and one.shape != 1:
        raise InexpressibleError("nlme has Cauchy only with decay=1")
    value = (one.structure.range, one.nugget / one.total) if one.nugget else (one.structure.range,)
    name = kinds.get(one.kind, "corRatio")
    return {"correlation": name, "value": value, "nugget": one.nugget > 0, "sigma": sqrt(one.total)}


def to_geomodels(model: Any) -> dict[str, Any]:
    """`corrmodel`, `param` without the mean, and any `anisopars`, for GeoModels."""
    kinds = {"Exponential": "Exponential", "Spherical": "Spherical", "Matern": "Matern"}
    kinds |= {"Gaussian": "Stable", "Stable": "Stable", "Cauchy": "Cauchy", "Wave": "Wave"}
    kinds |= {"Wendland": "Wend1", "Gneiting": "Gneiting"}
    one = _single(model, "GeoModels", kinds)
    own, minor = one.structure, one.structure.range * one.ratio
    param = {"sill": one.total, "nugget": one.nugget / one.total}
    if one.kind == "Gneiting":
        if own.margin == "coupled":
            raise InexpressibleError("GeoModels has no Gneiting with margin='coupled'")
        param |= {"scale_s": minor, "scale_t": own.time_range, "sep": own.beta}
        param |= {"power_s": 2 * own.gamma, "power_t": 2 * own.alpha}
    else:
        shape = one.shape or 2.0
        shapes = {"Matern": {"smooth": shape}, "Stable": {"power": shape}}
        shapes |= {"Cauchy": {"power2": 2 * shape}, "Wend1": {"power2": 3.0}}
        param |= {"scale": minor} | shapes.get(kinds[one.kind], {})
    found: dict[str, Any] = {"corrmodel": kinds[one.kind], "param": param}
    if one.ratio != 1:
        found["anisopars"] = {"angle": one.azimuth, "ratio": 1 / one.ratio}
    return found


def _single(model: Any, package: str, kinds: Collection[str]) -> Single:
    model = specified(model)
    if not isinstance(model, lw.Model):
        raise InexpressibleError(f"{package} has no parameters for a Coregionalization")
    nugget = sum(part.nugget or 0.0 for part in model._terms if isinstance(part, lw.Nugget))
    others: list[Any] = [part for part in model._terms if not isinstance(part, lw.Nugget)]
    if len(others) != 1:
        raise InexpressibleError(f"{package} takes a nugget and one structure, not {model!r}")
    one = Single(nugget, outer := others[0])
    if isinstance(outer, lw.Anisotropic):
        if outer.dip or outer.roll or outer.vertical_ratio not in (None, 1):
            raise InexpressibleError(f"{package} takes Anisotropic in two dimensions only")
        one = Single(nugget, outer.model, radians(others[0].azimuth), others[0].ratio)
    if one.kind not in kinds:
        raise InexpressibleError(f"{package} has no model for {one.kind}")
    if one.total == 0:
        raise InexpressibleError(f"{package} needs a variance above zero")
    return one
