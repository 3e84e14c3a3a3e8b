"""The report of a map: one page of HTML with the data, the model, its checks and the maps."""

from typing import Any

import numpy as np

from lagwise._auto.choice import Choice
from lagwise._core import __version__
from lagwise._data import Data
from lagwise._data.decluster import means_of
from lagwise._descriptions.margins import IDENTITY
from lagwise._descriptions.trend import in_words
from lagwise._estimation.estimate import Estimate
from lagwise._inference.prediction.validation import Validated
from lagwise._output.auto import sentences
from lagwise._output.maps.bands import Bands
from lagwise._output.plots.axes import subplots
from lagwise._output.plots.bands import plot_bands
from lagwise._output.plots.fit import plot_fit
from lagwise._output.plots.prediction import plot_validation
from lagwise._output.plots.survey import plot_survey
from lagwise._output.report import Table
from .markup import Page
from .words import rounded, unit_in_words, validation_in_words


def report_page(source: str, choice: Choice, checked: Validated, bands: Bands) -> str:
    result, members = bands.result, choice.members
    notes = dict.fromkeys([*choice.notes, *result.notes, *checked.notes])
    page = Page(f"Map of {result.variables[0]}")
    page.text(f"From {source}, by lagwise {__version__}.")
    page.heading("The maps")
    page.picture(plot_bands(bands), f"Maps: {', '.join(bands.meanings.values())}")
    page.text(f"{repr(result.grid)[1:-1]}. The file's bands are {', '.join(bands.meanings)}.")
    if notes:
        page.heading("Notes")
        page.items(notes)
    page.heading("The data")
    page.text(f"{repr(result._data)[1:-1].removeprefix('Data: ')}.")
    page.picture(plot_survey(result._data), "The places of the data, and a histogram")
    _statistics(page, result._data)
    page.heading("The model")
    page.text(" ".join([*sentences(choice), unit_in_words(choice.data)]))
    if len(members) > 1:
        page.text(f"Those words are about the first and best of {len(members)} combined fits.")
    rows = [_row(x.estimate, weight) for x, weight in zip(members, choice.weights, strict=True)]
    page.table(Table(["weight", "model", "scale", "trend"], rows))
    page.heading("The variogram")
    page.picture(_variogram(members[0].estimate), "The empirical variogram, with the fitted curve")
    page.text(
        "Half the mean squared difference between two values, against their separation, on the "
        "model's scale and without its trend. The curve is the best model, which is not fitted to "
        "these dots."
    )
    page.heading("Validation")
    page.text(" ".join(validation_in_words(checked)))
    panels = subplots(1, 2, figsize=(9.2, 4))
    for ax, kind in zip(panels, ("scatter", "calibration"), strict=True):
        plot_validation(checked, ax, kind, 0, {})
    page.picture(panels[0].figure, "Observed against predicted values, and their calibration")
    return page.html()


def _statistics(page: Page, data: Data) -> None:
    header = ["least", "lower quartile", "median", "upper quartile", "greatest"]
    row, unit = list(np.quantile(data.values, np.linspace(0, 1, 5))), ""
    if means := means_of(data):
        unit = " per unit of effort" * (data._effort is not None)
        header, row = [*header, f"mean{unit}", "declustered mean"], [*row, *means]
    page.table(Table(header, [[rounded(x, 4) for x in row]]))
    if means:
        page.text(f"The declustered mean{unit} gives less weight to places that crowd together.")
    else:
        page.text("Limits stand in these figures as if they were values.")


def _row(estimate: Estimate, weight: float) -> list[object]:
    scale = "as measured" if estimate.margin == IDENTITY else repr(estimate.margin)
    trend = in_words(estimate.problem.trend_option, estimate.problem.data)
    return [f"{weight:.0%}", repr(estimate.model), scale, "constant" if trend == "1" else trend]


def _variogram(estimate: Estimate) -> Any:
    ax = subplots(figsize=(7, 4))
    plot_fit(estimate, lambda: np.empty((0, 0)), ax, "lags", None, {})
    return ax.figure
