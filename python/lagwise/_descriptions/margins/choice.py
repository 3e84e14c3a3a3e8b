"""From `transform=` and `family=` to one margin."""

import re
from typing import TypeAlias

from numpy.typing import ArrayLike

from lagwise._base.errors import ModelError, join_words
from lagwise._base.types import Floats
from lagwise._data.marks import efforts
from .base import MARGINS, Margin
from .transform import IDENTITY

MarginOption: TypeAlias = Margin | str | None


def margin_of(transform: MarginOption = None, family: MarginOption = None) -> Margin:
    if transform is not None and family is not None:
        raise ModelError("give transform= or family=, not both: a family has a link of its own")
    keyword, given = ("transform", transform) if family is None else ("family", family)
    if given is None:
        return IDENTITY
    named = names_of(keyword)
    if isinstance(given, str) and _plain(given) in named:
        return named[_plain(given)]
    if isinstance(given, Margin) and given._keyword == keyword:
        return given
    other = "family" if family is None else "transform"
    if isinstance(given, Margin) or (isinstance(given, str) and _plain(given) in names_of(other)):
        raise ModelError(f"{given!r} is a {other}, so give it as {other}=")
    hint = f"; call it, as in {given.__name__}()" if isinstance(given, type) else ""
    choices = join_words([repr(name) for name in named] or ["None"], "or")
    raise ModelError(f"{keyword} must be {choices}, or such an object, not {given!r:.60}{hint}")


def names_of(keyword: str) -> dict[str, Margin]:
    """What each name stands for. A kind's name is that of its class, in lower case with hyphens."""
    kinds = {name: kind for name, kind in MARGINS.items() if kind._keyword == keyword}
    named = {re.sub("(?<=.)(?=[A-Z])", "-", name).lower(): kind() for name, kind in kinds.items()}
    return named | {k: kind(**x) for kind in kinds.values() for k, x in kind._aliases.items()}


def effort_of(
    margin: Margin, exposure: ArrayLike | None, trials: ArrayLike | None, count: int
) -> Floats | None:
    """The exposure or the trials at each of `count` targets, whichever the margin takes."""
    given = {k: x for k, x in (("exposure", exposure), ("trials", trials)) if x is not None}
    if unused := given.keys() - {margin._effort}:
        whose = "a prediction without a family" if margin._pointwise else repr(margin)
        raise ModelError(f"{whose} takes no {min(unused)}=. Leave it out")
    return next((efforts(x, name, count, None) for name, x in given.items()), None)


def _plain(name: str) -> str:
    return name.lower().replace("_", "-")
