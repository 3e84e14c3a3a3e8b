"""Targets, or other data, that do not seem to belong with the data that a model knows."""

from collections.abc import Iterator

import numpy as np

from lagwise._base.errors import name_rows
from lagwise._base.types import Floats, Integers
from .axes import crossed, quoted
from .codes import CODES, HUGE, USUAL_CODES, equal_to, likely_code
from .data import Data

# A covariate this many times the range of the data's beyond them is doubtful, code or not.
FAR = 5.0


def target_number_doubts(
    data: Data, coords: Floats, covariates: Floats | None, first: int = 0
) -> Iterator[str]:
    """About codes among the targets' numbers, and covariates far outside the data's."""
    for j, name in enumerate(data.coord_names):
        yield from _column_doubts(name, data.coords[:, j], coords[:, j], False, first)
    for j, name in enumerate(data.covariate_names):
        if covariates is not None and data.covariates is not None and name not in data.levels:
            yield from _column_doubts(name, data.covariates[:, j], covariates[:, j], True, first)


def _column_doubts(
    name: str, own: Floats, wanted: Floats, covariate: bool, first: int
) -> Iterator[str]:
    low, high = own.min(initial=np.inf), own.max(initial=-np.inf)
    if low > high or not len(outside := np.flatnonzero((wanted < low) | (wanted > high))):
        return
    numbers, what = wanted[outside], f"The {'covariate' if covariate else 'coordinate'} {name!r}"
    outside += first
    codes = np.unique(numbers[equal_to(numbers, list(CODES)) | (np.abs(numbers) >= HUGE)])
    if len(codes):
        code = likely_code(np.r_[own, wanted], inside=covariate)
        usual = codes[equal_to(codes, list(USUAL_CODES))].tolist() * covariate
        if code is not None and (same := equal_to(numbers, [code, *usual])).any():
            yield (
                f"{what} is {numbers[same][0]:.10g} at {name_targets(outside[same])}, which looks "
                "like a code for a missing value, but is used as a number. Leave out such targets."
            )
            return
    far = np.maximum(low - numbers, numbers - high) > FAR * (high - low)
    if covariate and far.any():
        yield (
            f"{what} is far outside the data's {low:.4g} to {high:.4g} at "
            f"{name_targets(outside[far])} ({numbers[far][0]:.10g}), so the trend is extrapolated. "
            "Check its units and its scale, and for no-data codes."
        )


def name_targets(positions: Integers) -> str:
    return name_rows(positions).replace("row", "target", 1)


def other_data_doubts(fitted: Data, given: Data) -> Iterator[str]:
    """About data that are to be predicted with a model that was `fitted` to others."""
    if _differ(fitted.variables, given.variables):
        yield (
            f"The model was fitted to {quoted(fitted.variables)}, but is applied to "
            f"{quoted(given.variables)}. It holds only for the same variables, in the same order "
            "and on the same scale."
        )
    if fitted.lonlat != given.lonlat:
        units = ["km, from degrees", "the unit of planar coordinates"][
            :: 1 if fitted.lonlat else -1
        ]
        yield f"The model's ranges are in {units[0]}, but these data's distances are in {units[1]}."
    named = fitted._coord_names and given._coord_names
    if named and crossed(fitted.coord_names, given.coord_names):
        yield (
            f"The model was fitted in {quoted(fitted.coord_names)}, but these data are in "
            f"{quoted(given.coord_names)}. Give the coordinates in the same order."
        )
    if fitted.time is not None and given.time is not None and fitted.time_unit != given.time_unit:
        yield (
            f"The model was fitted with {fitted._time_kind} as times, but these data have "
            f"{given._time_kind}. Its time ranges hold only if the numbers count days."
        )
    if fitted.covariate_names and not given.covariate_names:
        yield (
            f"The model describes what is left after a trend in {quoted(fitted.covariate_names)}, "
            "and these data have no covariates. Give them the same ones."
        )


def _differ(first: tuple[str, ...], second: tuple[str, ...]) -> bool:
    """Names that lagwise made up tell nothing."""
    named = all(names[0] not in ("value", "variable 0") for names in (first, second))
    return named and [x.casefold() for x in first] != [x.casefold() for x in second]
