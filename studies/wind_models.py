"""How close a covariance model comes to an unrestricted autoregression on the Irish wind.

Every model is fitted to 1961 to 1970, and the one that forecasts those years best is chosen. The
years from 1971 only score it.
"""

import warnings
from dataclasses import replace

import numpy as np
from _study import options, print_table

import lagwise as lw

TRAINING_DAYS, HISTORY = 3650, 3
GNEITING, MATERN = lw.Gneiting(gamma=0.5), lw.Gneiting(space="matern")
LOCAL = lw.Separable(lw.Nugget(), lw.Nugget() + lw.Exponential())
DRIFTING = lw.Advected(lw.Exponential(), spread=None)
MODELS = {
    "Gneiting, advected": lw.SiteNugget(lw.Advected(GNEITING)),
    "with a Matérn margin": lw.SiteNugget(lw.Advected(MATERN)),
    "with a random velocity": lw.SiteNugget(lw.Advected(MATERN, spread=None)),
    "Gneiting + a drifting field": lw.SiteNugget(GNEITING) + DRIFTING,
    "the same + each station's own series": GNEITING + DRIFTING + LOCAL,
    "the same, anisotropic": lw.Anisotropic(MATERN) + DRIFTING + LOCAL,
}


def errors(missed: np.ndarray) -> list[float]:
    """The mean over stations of the RMSE, in the training years and in the rest."""
    parts = (missed[HISTORY:TRAINING_DAYS], missed[TRAINING_DAYS:])
    return [float(np.sqrt(np.mean(part**2, axis=0)).mean()) for part in parts]


def autoregression(values: np.ndarray) -> np.ndarray:
    past = np.hstack([np.roll(values, k, axis=0) for k in range(1, HISTORY + 1)])
    days = slice(HISTORY, TRAINING_DAYS)
    return past @ np.linalg.lstsq(past[days], values[days], rcond=None)[0]


def frozen(term: lw.Model) -> lw.Model:
    """Without a spread, which would cost Vecchia's likelihood 64 evaluations for each lag."""
    return replace(term, spread=0) if isinstance(term, lw.Advected) else term


def main() -> None:
    given = options(__doc__)
    warnings.simplefilter("ignore", lw.FitWarning)
    wind = lw.datasets.irish_wind_residuals()
    named = {"station": np.array(wind.stations)}
    whole, training = (
        lw.Data.from_network(wind.sites, values, covariates=named)
        for values in (wind.values, wind.values[:TRAINING_DAYS])
    )
    rows = []

    def score(name: str, model: lw.Model, method: lw.TimeBlocks | lw.Vecchia) -> None:
        fitted = lw.fit(training, model, method, trend="0").model
        forecast = lw.forecast(whole, fitted, history=HISTORY, trend="0").mean
        rows.append([name, len(fitted.params), *errors(wind.values - forecast)])

    for name, model in list(MODELS.items())[: 1 if given.quick else None]:
        score(name, model, lw.TimeBlocks(HISTORY + 1))
    if not given.quick:
        best = list(MODELS.values())[np.argmin([row[2] for row in rows])]
        terms = [lw.Varying(frozen(x), sill=["station"]) for x in getattr(best, "parts", [best])]
        score("the best, with each station's sills", sum(terms), lw.Vecchia(33))
    chosen = min(rows, key=lambda row: row[2])
    chosen[0] = f"**{chosen[0]}** (chosen)"
    free = HISTORY * len(wind.sites) ** 2
    rows.append(["VAR(3)", free, *errors(wind.values - autoregression(wind.values))])
    header = ["Model", "Parameters, held ones too", "Training years", "Test years"]
    print_table("RMSE of forecasts a day ahead", header, rows)


if __name__ == "__main__":
    main()
