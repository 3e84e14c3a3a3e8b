"""What a file may hold, under the name that its `kind` gives."""

from collections.abc import Callable
from typing import Any, NamedTuple

from lagwise._descriptions.models import Model
from lagwise._estimation import Fit
from lagwise._estimation.multivariate import Coregionalization, CoregionalizationFit
from lagwise._estimation.nested import NestedFit
from .fits import read_fit, write_fit
from .models import read_coregionalization, read_model, write_coregionalization, write_model
from .multivariate import read_lmc, write_lmc
from .nested import read_nested, write_nested
from .record import Document, Record


class Kind(NamedTuple):
    holds: type
    write: Callable[[Any], Document]
    read: Callable[[Record], Any]


KINDS = {
    "Model": Kind(Model, write_model, read_model),
    "Coregionalization": Kind(Coregionalization, write_coregionalization, read_coregionalization),
    "Fit": Kind(Fit, write_fit, read_fit),
    "CoregionalizationFit": Kind(CoregionalizationFit, write_lmc, read_lmc),
    "NestedFit": Kind(NestedFit, write_nested, read_nested),
}
