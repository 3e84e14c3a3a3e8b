"""What a user should know about a prediction. Each doubt is a sentence for a warning and a note."""

import re
from collections.abc import Iterator

import numpy as np

from lagwise._base.geometry import Projection
from lagwise._base.types import Floats
from lagwise._data import Targets
from lagwise._data.mismatches import name_targets
from lagwise._data.places import extent
from lagwise._estimation.notes import spatial_parts
from lagwise._estimation.pseudo import UNSETTLED
from lagwise._gaussian.dense import jitter_note
from .setting import Setting

# A prediction this many times the spread of the values beyond them is doubtful.
OVERSHOOT = 2.0
# A target is far if it lies this many diagonals from the box of the data, and out of the model's
# range. If all the targets are that far, one diagonal will do.
FAR, ALWAYS_FAR = 3.0, 10.0
# The factor between the variance of the values and that of the model which shows another scale.
OTHER_SCALE = 300.0


def setting_doubts(setting: Setting) -> Iterator[str]:
    """About a model that is plainly for other values: in other units, or on another scale."""
    cells, field = setting.cells, setting.field
    if setting.replaced and not setting.replaced.settled:
        yield UNSETTLED
    if not field.bounded or cells.columns.shape[1] > 1 or setting.replaced:
        return
    sills = [x.native.variance([])[0] for x in field.layouts] @ field.sills.diagonal(0, 1, 2)
    for j, span in enumerate(cells.spans):
        values, errors = cells.columns[span, 0], cells.errors[span]
        if len(values) < 20:
            continue
        rough, whole = np.mean(np.diff(values) ** 2) / 2, values.var()
        if rough > OTHER_SCALE * (sills[j] + errors.mean()) or (
            0 < OTHER_SCALE * whole < field.nuggets[j]
        ):
            yield (
                f"The values of {setting.data.variables[j]!r} have a variance of {whole:.3g} and "
                f"the model has {sills[j]:.3g}, so the errors of the predictions are wrong. Give "
                "the values on the model's scale and in its units, or fit it to them."
            )


def target_doubts(setting: Setting, targets: Targets) -> Iterator[str]:
    yield from targets.doubts
    yield from _far_in_space(setting, targets.coords, targets.first)
    times = setting.data.time
    if times is None or targets.time is None or not (duration := np.ptp(times)):
        return
    if not setting.field.temporal:
        yield (
            "The model has no part in time, so it pools all the times and gives the same "
            "prediction for each. Use a model in space and time, such as Gneiting, or the rows "
            "of one time."
        )
        return
    gaps = np.abs(targets.time - targets.time.clip(times.min(), times.max()))
    if len(far := np.flatnonzero(gaps > ALWAYS_FAR * duration)):
        yield (
            f"The time of {name_targets(targets.first + far)} lies up to {gaps.max():.4g}"
            f"{' days' * bool(setting.data.time_unit)} from the data, which span {duration:.4g}. "
            "Check that both count from the same origin in the same unit."
        )


def one_of_each(doubts: list[str]) -> list[str]:
    """Of those that many tiles raise in the same words, but with other numbers, the first."""
    kinds: dict[str, str] = {}
    for doubt in doubts:
        kinds.setdefault(re.sub(r"('.*?')|targets? .*|-?\d[-+\d.,e]*", r"\1", doubt), doubt)
    return list(kinds.values())


def _far_in_space(setting: Setting, coords: Floats, first: int) -> Iterator[str]:
    data, sphere = setting.data, Projection(setting.data.lonlat)
    box = extent(sphere.sites(data.coords).coords)
    diagonal = float(np.linalg.norm(np.ptp(box, axis=1)))
    if not diagonal:
        return
    places = sphere.sites(coords).coords
    ends = extent(places)
    if np.linalg.norm(np.abs(ends - ends.clip(box[:, :1], box[:, 1:])).max(axis=1)) <= diagonal:
        return
    gaps = np.sqrt(sum((x - x.clip(*ends)) ** 2 for x, ends in zip(places.T, box, strict=True)))
    parts = [part for x in setting.field.layouts for part in spatial_parts(x.model)]
    reach = max(part._reach() for part in parts) if setting.field.bounded else np.inf
    if len(data) > 10:
        reach = min(reach, ALWAYS_FAR * diagonal)
    limit = max(reach, diagonal * (1 if gaps.min() > diagonal else FAR))
    if len(far := np.flatnonzero(gaps > limit)):
        unit, place = " km" * data.lonlat, ", ".join(f"{x:.10g}" for x in coords[far[0]])
        yield (
            f"The place of {name_targets(first + far)} ({place}) is far from all the data: up to "
            f"{gaps.max():.4g}{unit} away, while they span {diagonal:.4g}{unit}. Check the order, "
            "the units and the reference system of the coordinates, and for no-data codes."
        )


def result_doubts(setting: Setting, jitter: float, mean: Floats | None) -> Iterator[str]:
    """About a jitter and about wild predictions, which are m x p."""
    if jitter:
        yield jitter_note(jitter)
    cells = setting.cells
    if mean is not None and cells.columns.shape[1] == 1 and not setting.replaced:
        for j, span in enumerate(cells.spans):
            values = np.append(cells.columns[span, 0], [] if setting.field.ordinary else [0.0])
            low, high = setting.means[j] + np.array([values.min(), values.max()])
            beyond = max(low - np.fmin.reduce(mean[:, j]), np.fmax.reduce(mean[:, j]) - high)
            if beyond > OVERSHOOT * (high - low) > 0:
                yield (
                    f"Some predictions of {setting.data.variables[j]!r} lie {beyond:.3g} outside "
                    f"the data's {low:.3g} to {high:.3g}. The model may be too smooth for these "
                    "data: try a larger nugget."
                )
