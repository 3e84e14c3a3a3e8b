"""A fully specified model at the caller's lags."""

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base.errors import DataError, ModelError
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from .base import Model
from .layout import Layout


def at_lags(model: Model, h: ArrayLike, u: ArrayLike, covariance: bool) -> Floats:
    """The semivariance or covariance. Lag zero is a row with itself, where γ = 0."""
    if covariance and not model._bounded:
        raise ModelError("Power has no covariance. Use variogram()")
    lags, shape = _lags(h, u)
    layout = Layout.of(model, lags.coords.shape[1])
    native = layout.specified("covariance()" if covariance else "variogram()").native
    values = native.at_lags([], lags, covariance=covariance)[0]
    itself = ~lags.coords.any(axis=1) & (lags.time == 0)
    values[itself] = native.variance([])[0] if covariance else 0.0
    return values.reshape(shape)[()]


def total_sill(layout: Layout, free: list[float]) -> float | None:
    """The variance of one row, or None if the model is unbounded."""
    return layout.native.variance(free)[0] if layout.model._bounded else None


def _lags(h: ArrayLike, u: ArrayLike) -> tuple[Sites, tuple[int, ...]]:
    """Lag vectors and time lags in rows, and the shape of the result."""
    try:
        h, u = np.asarray(h, dtype=float), np.asarray(u)
        if u.dtype.kind == "M":
            raise TypeError("u holds dates, and a lag is the difference of two")
        u = u / np.timedelta64(1, "D") if u.dtype.kind == "m" else u.astype(float)
        vectors = h if h.ndim > 1 and 1 <= h.shape[-1] <= 3 else h[..., None]
        shape = np.broadcast_shapes(vectors.shape[:-1], u.shape)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"h must be n distances or n x d lag vectors, and u one time lag or n: {error}"
        ) from None
    if not (np.isfinite(h).all() and np.isfinite(u).all()):
        raise DataError("lags must be finite")
    d = vectors.shape[-1]
    coords = np.ascontiguousarray(np.broadcast_to(vectors, (*shape, d)).reshape(-1, d))
    return Sites(coords, np.ascontiguousarray(np.broadcast_to(u, shape).reshape(-1))), shape
