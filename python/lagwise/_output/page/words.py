"""The unit and the validation, in sentences for a reader who is no geostatistician."""

from collections.abc import Iterator

import numpy as np

from lagwise._data import Data
from lagwise._inference.prediction.validation import Validated


def rounded(number: float, digits: int = 3) -> str:
    return f"{float(f'{number:.{digits}g}'):,.12g}"


def unit_in_words(data: Data) -> str:
    if data.lonlat:
        return "Distances are in kilometres."
    if data.crs is None:
        return "Distances are in the unit of the coordinates."
    return f"The unit of distance is the {data.crs.axis_info[0].unit_name}."


def validation_in_words(checked: Validated) -> Iterator[str]:
    rows, folds = len(checked.mean), int(checked.folds.max()) + 1
    others = "all the others" if folds == rows else f"those outside its fold, one of {folds:,}"
    yield f"Each of the {rows:,} values was predicted from {others}."
    error, spread = rounded(checked.rmse), rounded(float(np.std(checked.observed)))
    yield f"The root mean squared error is {error}, beside a standard deviation of {spread}."
    yield f"The {checked.level:.0%} intervals held {checked.coverage:.1%} of the values."
    yield (
        f"The standardised errors have a mean of {checked.mean_z:z.2f} and a root mean square of "
        f"{checked.rms_z:.2f}, where 0 and 1 are ideal."
    )
    yield "The model was chosen on these data, and errors far from any sample will be larger."
