from collections.abc import Iterable, Sequence

from lagwise._base.geometry import Sites
from lagwise._base.pairs import Rule
from lagwise._base.types import Floats
from .model import Model
from .pairwise import Prepared

def fit_each(
    model: Model,
    kind: str,
    rule: Rule,
    fields: Sequence[tuple[Sites, Floats, Floats | None, Floats | None]],
) -> Floats: ...
def evaluate_each(criteria: Sequence[Prepared], free: Iterable[float]) -> Floats: ...
def centred(values: Floats) -> Floats: ...
