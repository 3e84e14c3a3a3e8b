"""Irish wind: three models in space and time, their errors, their ranking and their forecasts."""

import time

import numpy as np

import lagwise as lw

TRAINING_DAYS = 3650
MODELS = {
    "separable": lw.SiteNugget(lw.Gneiting(gamma=0.5, beta=0)),
    "non-separable": lw.SiteNugget(lw.Gneiting(gamma=0.5)),
    "advected": lw.SiteNugget(lw.Advected(lw.Gneiting(gamma=0.5), velocity_y=0)),
}

# From the raw speeds: square roots, less an annual harmonic and each station's mean. As in the
# literature, that trend is fitted to all 18 years, the ones that are forecast included.
wind = lw.datasets.irish_wind_residuals()
training = lw.Data.from_network(wind.sites, wind.values[:TRAINING_DAYS])
print(f"{len(wind.stations)} stations and {TRAINING_DAYS} days. Ranges are in km and days.")

fits = {}
for name, model in MODELS.items():
    start = time.perf_counter()
    fits[name] = lw.fit(training, model, lw.Pairwise(max_time=3))
    took = 1000 * (time.perf_counter() - start)
    print(f"\n=== The {name} model, fitted in {took:.1f} ms ===\n{fits[name].summary()}")

print(f"\n=== The ranking by CLIC ===\n{lw.compare(*fits.values())}")

print("\n=== RMSE of each later day's forecast from the three days before it ===")
everything, errors = lw.Data.from_network(wind.sites, wind.values), {}
for name, fit in fits.items():
    missed = wind.values - lw.forecast(everything, fit.model, history=3, trend=0).mean
    errors[name] = np.sqrt(np.mean(missed[TRAINING_DAYS:] ** 2, axis=0))
table = np.column_stack(list(errors.values()))
print(f"{'station':<8}", *(f"{name:>14}" for name in errors))
for station, row in [*zip(wind.stations, table, strict=True), ("mean", table.mean(axis=0))]:
    print(f"{station:<8}", *(f"{rmse:>14.5f}" for rmse in row))
