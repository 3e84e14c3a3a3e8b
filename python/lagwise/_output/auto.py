"""What `lw.auto` found, in words."""

import re
import textwrap
from collections.abc import Iterator

import numpy as np

from lagwise._auto.candidates import limits_for
from lagwise._auto.choice import Choice
from lagwise._auto.trends import skewness
from lagwise._auto.trials import Member
from lagwise._descriptions.formula import variables_of
from lagwise._descriptions.margins import IDENTITY
from lagwise._descriptions.models.anisotropic import Anisotropic
from lagwise._estimation.estimate import Estimate
from lagwise._estimation.notes import spatial_parts
from .report import Summary, Table


def reproducing(member: Member) -> str:
    """The call of `lw.fit` that gives this member's estimate."""
    problem, method = member.estimate.problem, member.estimate.method
    parts = [re.sub(r"\b(?=[A-Z]\w*\()", "lw.", repr(x)) for x in (problem.layout.model, method)]
    if problem.trend_option != "1" or problem.data.covariate_names:
        parts.append(f"trend={problem.trend_option!r}")
    if bounds := limits_for(problem.layout):
        parts.append(f"bounds={bounds}")
    if problem.margin != IDENTITY:
        parts.append(f"{problem.margin._keyword}=lw.{problem.margin!r}")
    return f"lw.fit(data{'.with_zeros()' * member.zeros}, {', '.join(parts)})"


def explained(choice: Choice) -> Summary:
    best, count = choice.members[0], len(choice.members)
    score = "log score" if best.calibration is None else "CRPS"
    rows = [
        [round(x.weight, 2), x.loss, x.margin, _short(x.model), _short(x.trend)]
        for x in choice.tried
    ]
    table = Table(["weight", score, "margin", "model", "trend"], [x for x in rows if x[0]])
    title = f"{count} of {len(rows)} candidates, combined for {choice.data.variables[0]}"
    words = [" ".join(sentences(choice)), f"The best single fit is\n  {reproducing(best)}"]
    return Summary.of(title, [("rows", len(choice.data))], [table], choice.notes, words)


def sentences(choice: Choice) -> Iterator[str]:
    best, data = choice.members[0], choice.data
    estimate, skew = best.estimate, skewness(data.values)
    if not estimate.margin._pointwise:
        yield f"The values are taken to follow the family {estimate.margin!r}."
    else:
        side = "right" if skew > 0 else "left"
        shape = f"skewed to the {side}" if abs(skew) > 0.5 else "nearly symmetric"
        scale = "as they are" if estimate.margin == IDENTITY else f"under {estimate.margin!r}"
        yield f"The values are {shape} (skewness {skew:.2g}), and are best predicted {scale}."
    if best.zeros:
        yield f"Zeros, {np.mean(data.values == 0):.0%} of the rows, count as below a limit."
    yield _of_trend(estimate)
    yield from _of_model(estimate)
    folds = choice.scheme.labels.max() + 1
    yield f"Validation left out {choice.scheme.unit} at a time, in {folds:,} folds."
    if best.calibration is not None:
        yield "Its errors also set the width and the shape of the intervals."


def _of_trend(estimate: Estimate) -> str:
    data, formula = estimate.problem.data, str(estimate.problem.trend_option)
    used = variables_of(formula)
    names = [x for x in dict.fromkeys((*data.covariate_names, *data.coord_names)) if x in used]
    unused = [x for x in data.covariate_names if x not in used]
    mean = f"The mean follows {', '.join(names)}" if names else "The mean is constant"
    return mean + f", and does without {', '.join(unused)}" * bool(unused) + "."


def _of_model(estimate: Estimate) -> Iterator[str]:
    layout, values = estimate.problem.layout, estimate.optimum.values
    share = layout.nugget(values) / layout.native.variance(values)[0]
    found = (part._practical_range() for part in spatial_parts(estimate.model))
    unit = " km" * estimate.problem.data.lonlat
    if share > 0.95:
        yield "Beyond that, near places are hardly more alike than far ones."
    elif ranges := [f"{x:,.0f}" if x >= 1000 else f"{x:.3g}" for x in found if x is not None]:
        yield (
            f"Places are alike up to about {' and '.join(ranges)}{unit} apart, and {share:.0%} of "
            "the variance is noise, or finer than the sampling."
        )
    turned = [part for part in estimate.model._walk() if isinstance(part, Anisotropic)]
    if azimuths := [f"{part.azimuth:.0f}°" for part in turned if (part.ratio or 1) < 0.8]:
        yield f"The likeness reaches farthest along the azimuth {' and '.join(azimuths)}."


def _short(text: str) -> str:
    text = re.sub(r", constraints='center'|\(\)", "", text).replace("smoothness=", "")
    return textwrap.shorten(re.sub(", azimuth=0[^)]*", ", upright", text), 56, placeholder=" …")
