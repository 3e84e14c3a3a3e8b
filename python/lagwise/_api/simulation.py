"""`simulate`: Gaussian random fields with a given model, free or conditional on data."""

from numpy.typing import ArrayLike

from lagwise._base.blas import few_threads
from lagwise._base.errors import DataError
from lagwise._base.types import Floats, Seed, Tabular
from lagwise._data import Data, Targets
from lagwise._data.targets import targets_of
from lagwise._descriptions.coregionalization import AnyModel
from lagwise._descriptions.margins import MarginOption, margin_of
from lagwise._descriptions.models import Model
from lagwise._inference.prediction.box import USUAL_POINTS
from lagwise._inference.prediction.setting import Setting, TrendOption
from lagwise._inference.simulation.averages import Wanted
from lagwise._inference.simulation.draws import Draws
from lagwise._inference.simulation.free import free_fields, free_targets, known_means, named_places


@few_threads
def simulate(
    model: AnyModel,
    coords: Tabular,
    *,
    time: ArrayLike | None = None,
    size: int | None = None,
    seed: Seed = None,
    given: Data | None = None,
    lonlat: bool | None = None,
    trend: TrendOption | None = None,
    covariates: Tabular | None = None,
    method: str = "auto",
    neighbors: int | None = None,
    transform: MarginOption = None,
    family: MarginOption = None,
    exposure: ArrayLike | None = None,
    trials: ArrayLike | None = None,
    signal: bool = False,
    block: ArrayLike | None = None,
    block_points: int = USUAL_POINTS,
) -> Floats:
    """Gaussian fields at `coords` (and `time`): n values, or `size` x n.

    A `Coregionalization` of p variables gives n x p, or `size` x n x p. `seed` is a whole number or
    a NumPy generator. Free fields have mean zero, or the number that `trend` gives.

    With `given` the fields are conditional on those data. `trend`, `covariates` and `neighbors`
    then mean what they do in `krige`, so by default the mean is an unknown constant.

    `signal=True` leaves out the nugget, and `block` gives the signal's average over a block around
    each place. Both are as in `krige`.

    `method="auto"` is exact for up to 2,500 rows. Beyond that it uses "circulant" embedding on
    grids and regular networks, if that is within 0.1% of every semivariance. Otherwise it is
    "sequential", which draws each row given `neighbors` earlier ones (30, or 50 in space and
    time), and is approximate. "exact" insists on the whole covariance matrix.
    """
    draws = Draws.of(size, seed, method, neighbors)
    draws = draws.of_signal(margin := margin_of(transform, family), signal, block)
    wanted = Wanted(block, block_points, exposure, trials)
    if given is None:
        varies = isinstance(model, Model) and model._varies
        if covariates is not None and not varies:
            raise DataError("covariates= needs data to estimate their slopes from: give given=")
        margin._specified("simulate()")
        targets, degrees = free_targets(coords, time, lonlat)
        named = named_places(coords, targets, degrees, covariates) if varies else None
        targets = targets if named is None else targets._replace(covariates=named.covariates)

        def draw(points: Targets) -> Floats:
            fields = free_fields(model, points, degrees, draws, named)
            fields += known_means(trend, fields.shape[2])
            return fields

        return shaped(wanted.free(model, margin, targets, degrees, draws, draw, named), model, size)
    if not isinstance(given, Data):
        raise DataError(f"given must be lw.Data(coords, values), not {type(given).__name__}")
    check_lonlat(given, lonlat)
    setting = Setting.of(given, model, "constant" if trend is None else trend, margin)
    targets = targets_of(given, coords, time, covariates, needed=setting.needed)
    return shaped(wanted.conditional(setting, targets, draws), model, size)


def check_lonlat(given: Data, lonlat: bool | None) -> None:
    if lonlat is not None and lonlat != given.lonlat:
        raise DataError(f"the given data have lonlat={given.lonlat}, so leave out lonlat=")


def shaped(fields: Floats, model: AnyModel, size: int | None) -> Floats:
    """Size x m x p fields, without the axes that the caller did not ask for."""
    fields = fields[..., 0] if isinstance(model, Model) else fields
    return fields[0] if size is None else fields
