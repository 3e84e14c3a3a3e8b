"""`save` and `load`."""

from collections.abc import Callable
from typing import Any, TypeAlias

from lagwise._base.errors import DataError, join_words
from lagwise._base.types import FilePath
from lagwise._descriptions.coregionalization import Coregionalization
from lagwise._descriptions.models import Model
from lagwise._output.saving.auto import read_choice
from lagwise._output.saving.fits import read_fit
from lagwise._output.saving.loading import read_file
from lagwise._output.saving.models import read_coregionalization, read_model
from lagwise._output.saving.multivariate import read_joint, read_lmc
from lagwise._output.saving.nested import read_nested
from lagwise._output.saving.record import Record
from .auto import Auto
from .coregionalization import CoregionalizationFit
from .fit import Fit
from .multivariate import MultivariateFit
from .nested import NestedFit

Saved: TypeAlias = (
    Model | Coregionalization | Fit | CoregionalizationFit | MultivariateFit | NestedFit | Auto
)

# What a file may hold, under the name that its `kind` gives. Each class has a `save` of its own.
READERS: dict[str, Callable[[Record], Saved]] = {
    "Model": read_model,
    "Coregionalization": read_coregionalization,
    "Fit": lambda record: Fit._of(*read_fit(record)),
    "CoregionalizationFit": lambda record: CoregionalizationFit._of(read_lmc(record)),
    "MultivariateFit": lambda record: MultivariateFit._from(read_joint(record)),
    "NestedFit": lambda record: NestedFit._of(read_nested(record)),
    "Auto": lambda record: Auto(read_choice(record)),
}


def save(thing: Saved, path: FilePath) -> None:
    """Write a fit, with its data, or a model to a file that `load` reads in any later release.

    The file holds no pickle and no code. An earlier file stays until the new one is whole.
    """
    if not isinstance(thing, Saved):
        raise DataError(
            f"save takes one {join_words(READERS, 'or')}, not {type(thing).__name__}. For a table, "
            "use to_frame()"
        )
    thing.save(path)


def load(path: FilePath) -> Any:
    """The fit or the model that `save` wrote. Nothing in the file is run, and all is checked."""
    return read_file(path, READERS)
