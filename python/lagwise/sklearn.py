"""Kriging as a scikit-learn regressor."""

import warnings
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from ._api.auto import Auto, auto
from ._api.fit import Fit
from ._api.fitting import fit
from ._base.errors import DataError, FitWarning, check_choice, join_words, require
from ._base.types import Floats
from ._data import Data
from ._data.frames import as_list
from ._descriptions.margins import MarginOption
from ._descriptions.models import Model
from ._descriptions.models.spatial import Exponential, Nugget
from ._descriptions.trend import COLLINEAR, Trend
from ._estimation.method import Method
from ._estimation.pairwise.method import Pairwise
from ._estimation.problem import FEWEST_ROWS

if not TYPE_CHECKING:
    require("sklearn", "lagwise.sklearn")

from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

__all__ = ["KrigingRegressor"]


class KrigingRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Fits a covariance model with `lw.fit`, and predicts by kriging.

    Columns of X are given by position, or by name if X is a frame.

    Args:
        model: By default `Nugget() + Exponential()`. Parameters that are left out are estimated.
            With "auto", `lw.auto` chooses it, and the method, the trend and the transform too.
        method: By default `Pairwise()`.
        coords: The 1 to 3 columns of coordinates. By default the first two that have no other role.
        time: The column of times, as numbers, for a model in space and time.
        covariates: The columns that join the trend as linear terms. By default all the others.
        trend: "constant", "linear", "quadratic" or a known mean.
        neighbors, signal: As in `lw.krige`.
        lonlat: Whether the coordinates are longitude and latitude.
        transform_y, family: As `transform` and `family` in `lw.fit`. Predictions are means in the
            units of y. scikit-learn keeps the name `transform` for a method.

    Attributes:
        fit_: The `lw.Fit` or the `lw.Auto`, with its summary and plot.
        model_: The fitted model.
        coords_, time_, covariates_: The positions of the columns in use.
    """

    def __init__(
        self,
        model: Model | Literal["auto"] | None = None,
        method: Method | None = None,
        *,
        coords: Any = None,
        time: int | str | None = None,
        covariates: Any = None,
        trend: str | float = "constant",
        neighbors: int | None = None,
        signal: bool = False,
        lonlat: bool = False,
        transform_y: MarginOption = None,
        family: MarginOption = None,
    ) -> None:
        self.model = model
        self.method = method
        self.coords = coords
        self.time = time
        self.covariates = covariates
        self.trend = trend
        self.neighbors = neighbors
        self.signal = signal
        self.lonlat = lonlat
        self.transform_y = transform_y
        self.family = family

    def fit(self, X: Any, y: Any) -> Self:
        """Estimate the model, and keep the data to predict from."""
        X, y = validate_data(
            self, X, y, dtype=np.float64, y_numeric=True, ensure_min_samples=FEWEST_ROWS
        )
        self.coords_, self.time_, offered = self._roles()
        self.fit_: Fit | Auto
        if isinstance(self.model, str):
            check_choice("model", self.model, ("auto",))
            self.covariates_, self.fit_ = offered, auto(self._data(X, y, offered))
            self.model_ = self.fit_.best.model
            return self
        self.covariates_ = self._independent(X, self._data(X, y, []), offered)
        model = Nugget() + Exponential() if self.model is None else self.model
        method = Pairwise() if self.method is None else self.method
        data = self._data(X, y, self.covariates_)
        margin: dict[str, Any] = {"transform": self.transform_y, "family": self.family}
        self.fit_ = fit(data, model, method, trend=self.trend, **margin)
        self.model_ = self.fit_.model
        return self

    def predict(self, X: Any, return_std: bool = False) -> Floats | tuple[Floats, Floats]:
        """The kriging predictions, with their standard errors if `return_std` is true."""
        check_is_fitted(self, "fit_")
        X = validate_data(self, X, dtype=np.float64, reset=False)
        prediction = self.fit_.predict(
            X[:, self.coords_],
            time=None if self.time_ is None else X[:, self.time_],
            covariates=X[:, self.covariates_] if self.covariates_ else None,
            neighbors=self.neighbors,
            signal=self.signal,
        )
        return (prediction.mean, prediction.std) if return_std else prediction.mean

    @property
    def _names(self) -> list[str]:
        unnamed = [f"x{j}" for j in range(self.n_features_in_)]
        return list(getattr(self, "feature_names_in_", unnamed))

    def _roles(self) -> tuple[list[int], int | None, list[int]]:
        """The positions of the coordinates, the time and the covariates."""
        coords, time, covariates = map(self._positions, (self.coords, self.time, self.covariates))
        named = coords + time + covariates
        if len(set(named)) < len(named) or len(time) > 1:
            raise DataError("coords, time and covariates must share no column, and time takes one")
        rest = [j for j in range(self.n_features_in_) if j not in named]
        if self.coords is None:
            coords, rest = rest[:2], rest[2:]
        if not coords:
            raise DataError("no column of X is left for the coordinates. Name them in coords=")
        return coords, time[0] if time else None, rest if self.covariates is None else covariates

    def _positions(self, columns: Any) -> list[int]:
        n, names, found = self.n_features_in_, list(getattr(self, "feature_names_in_", [])), []
        for column in as_list(columns):
            if isinstance(column, str) and column in names:
                found.append(names.index(column))
            elif np.issubdtype(type(column), np.integer) and -n <= column < n:
                found.append(int(column) % n)
            else:
                known = f"are {join_words(names)}" if names else "have no names"
                raise DataError(f"X has no column {column!r}. Its {n} feature(s) {known}")
        return found

    def _data(self, X: Floats, y: Any, covariates: list[int]) -> Data:
        names = self._names
        return Data(
            {names[j]: X[:, j] for j in self.coords_},
            y,
            time=None if self.time_ is None else X[:, self.time_],
            covariates={names[j]: X[:, j] for j in covariates} or None,
            lonlat=self.lonlat,
        )

    def _independent(self, X: Floats, data: Data, offered: list[int]) -> list[int]:
        """The covariates that add to the trend, as a full set of dummies or a rare one may not."""
        trend, kept = Trend.of(data, self.trend), list[int]()
        basis = np.linalg.qr(trend.design(data.coords))[0]
        for j in offered:
            column = X[:, j] - (X[0, j] if trend.known_mean is None else 0)
            left = column - basis @ (basis.T @ column)
            length, room = np.linalg.norm(left), basis.shape[1] + FEWEST_ROWS <= len(X)
            if room and length > 100 * COLLINEAR * np.linalg.norm(column):
                kept.append(j)
                basis = np.column_stack([basis, left / length])
        if dropped := [self._names[j] for j in offered if j not in kept]:
            warnings.warn(
                f"The trend leaves out {join_words(dropped)}: each is constant, follows from "
                "earlier columns, or is one too many for these rows.",
                FitWarning,
                stacklevel=3,
            )
        return kept
