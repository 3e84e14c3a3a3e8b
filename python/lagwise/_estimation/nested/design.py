"""A checked design: its named stages, their distances, and the tree of classes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lagwise._base.errors import DataError, join_words, name_rows
from lagwise._base.types import Floats, Integers, Mask
from lagwise._core import nested as core
from lagwise._data.arrays import floats, plain
from lagwise._data.labels import encode


@dataclass(frozen=True)
class Design:
    """Everything here runs from the shortest distance up."""

    tree: core.Design
    stages: tuple[str, ...]
    distances: Floats | None

    @property
    def classes(self) -> Integers:
        """How many classes each stage has. The first stage's are the observations."""
        return np.array(self.tree.counts()[:-1])

    @property
    def df(self) -> Integers:
        return -np.diff(self.tree.counts())

    def arranged(self, values: Floats) -> Floats:
        """The values (or sites) class after class, as the core takes them."""
        order = self.tree.order()
        return values if order is None else values.take(order, axis=0)

    def square(self, entries: list[float]) -> Floats:
        return np.reshape(entries, (len(self.stages), -1))


def build_design(
    columns: dict[str, Any], distances: Any, n: int | None = None, rows: Integers | None = None
) -> Design:
    """The design of the `rows` in use (None: all `n`), from labels listed coarsest first."""
    encoded = {stage: encode(labels, stage) for stage, labels in columns.items()}
    source = repr(next(iter(columns))) if n is None else "values"
    for stage, (codes, blank) in encoded.items():
        n = len(codes) if n is None else n
        if len(codes) != n:
            raise DataError(
                f"{stage!r} has {len(codes):,} labels, but {source} has {n:,} rows. "
                "Every stage needs one label for each row."
            )
        if blank is not None:
            _check_labelled(stage, blank, rows)
    tree = core.Design([codes if rows is None else codes[rows] for codes, _ in encoded.values()])
    stages = list(columns)[::-1]
    if len(tree.counts()) - 1 > len(stages):
        stages.insert(0, "observations" if "observations" not in stages else "single observations")
    elif len(stages) == 1:
        raise DataError(
            f"{stages[0]!r} has no replication: each of its classes holds one observation. "
            "A nested design needs classes with two or more."
        )
    elif rows is not None:
        _check_replicates_survive(stages, list(encoded.values()))
    _check_stages(stages, tree.counts())
    if distances is not None:
        distances = as_distances(distances)
        check_distances(distances, stages)
    return Design(tree, tuple(stages), distances)


def _check_labelled(stage: str, blank: Mask, rows: Integers | None) -> None:
    unlabelled = np.flatnonzero(blank) if rows is None else rows[blank[rows]]
    if len(unlabelled):
        raise DataError(
            f"the label of {stage!r} is missing in {name_rows(unlabelled)}. "
            "Fill it in, or drop the row."
        )


def _check_replicates_survive(
    stages: list[str], encoded: list[tuple[Integers, Mask | None]]
) -> None:
    """Refuse to take a stage for the observations only because its replicates are missing."""
    labelled = np.ones(len(encoded[0][0]), bool)
    for _, blank in encoded:
        labelled &= True if blank is None else ~blank
    if len(core.Design([codes[labelled] for codes, _ in encoded]).counts()) - 1 > len(stages):
        raise DataError(
            f"{stages[0]!r} has no replication once the missing values are left out. Drop those "
            "rows, or the stage, to estimate its component and the observations' as one."
        )


def _check_stages(stages: list[str], counts: list[int]) -> None:
    if counts[-2] == 1:
        raise DataError(
            f"{stages[-1]!r} has only one class, so its variance cannot be estimated. "
            "Leave it out of levels."
        )
    for i in reversed(range(len(stages) - 1)):
        if counts[i] == counts[i + 1]:
            raise DataError(
                f"{stages[i]!r} has no replication: each class of {stages[i + 1]!r} holds only one "
                "of its classes, so their variances cannot be told apart. Leave one of the two "
                "out, and check that levels lists the coarsest stage first."
            )


def as_distances(distances: Any) -> Floats:
    """The distances, turned round if they came longest first: a finer stage is always closer."""
    given = floats(plain(distances, "distances"), "distances")
    if given.ndim != 1 or len(given) < 2:
        raise DataError("distances needs one number for each stage, the observations included")
    if not (np.isfinite(given) & (given >= 0)).all():
        raise DataError(f"distances must be finite and not negative, not {given.tolist()}")
    return np.array(given[::-1] if given[0] > given[-1] else given)


def check_distances(distances: Floats, stages: list[str]) -> None:
    if len(distances) != len(stages):
        raise DataError(
            f"distances has {len(distances)} entries, but there are {len(stages)} stages: "
            f"{join_words([repr(stage) for stage in stages])}. Give one distance for each."
        )
    for i in range(len(stages) - 1):
        if distances[i] >= distances[i + 1]:
            raise DataError(
                f"the distances are out of order: {stages[i]!r} has {distances[i]:g}, but the "
                f"coarser {stages[i + 1]!r} has {distances[i + 1]:g}. List them from the shortest "
                "to the longest, or the reverse."
            )
