"""Data for the tests of batches, and ways for a worker to die. Workers import this module."""

import os
from dataclasses import dataclass

import numpy as np

import lagwise as lw

MODEL = lw.Nugget() + lw.Exponential()
GNEITING = lw.Gneiting(alpha=0.5, gamma=0.5, beta=0.5)


def scattered(seed, n=120, sites=None):
    """Nugget 0.2 + exponential of sill 1 and range 0.15, whatever threads BLAS has here."""
    xy = np.random.default_rng([0, seed if sites is None else sites]).random((n, 2))
    covariance = np.exp(-np.linalg.norm(xy[:, None] - xy, axis=2) / 0.15) + 0.2 * np.eye(n)
    noise = np.random.default_rng([1, seed]).normal(size=n)
    return lw.Data(xy, (5 + np.linalg.cholesky(covariance) @ noise).round(6))


def network(seed, times=60, lonlat=False, gaps=False):
    rng, xy = np.random.default_rng(seed), np.random.default_rng(0).random((8, 2))
    lags = np.abs(np.arange(times)[:, None] - np.arange(times))
    space = np.linalg.cholesky(np.exp(-np.linalg.norm(xy[:, None] - xy, axis=2) / 0.4))
    values = np.linalg.cholesky(0.6**lags) @ rng.normal(size=(times, 8)) @ space.T
    if gaps:
        values[rng.random(values.shape) < 0.1] = np.nan
    return lw.Data.from_network(xy, values, lonlat=lonlat)


def die_once(marker):
    """End this worker's process abruptly, unless one has been ended for this marker."""
    try:
        os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
    except FileExistsError:
        return
    os._exit(1)


class Fatal(lw.Data):
    """Data that kill the first worker to read their values."""

    @property
    def values(self):
        if os.getpid() != self.client:
            die_once(self.marker)
        return vars(self)["values"]

    @classmethod
    def of(cls, data, marker):
        return cls._of(data.__getstate__() | {"marker": str(marker), "client": os.getpid()})


class Poison(Fatal):
    """Data that kill every worker that reads their values."""

    @property
    def values(self):
        if os.getpid() != self.client:
            os._exit(1)
        return vars(self)["values"]


@dataclass(frozen=True, repr=False)
class Logged(lw.Pairwise):
    """Writes a line for each preparation of pairs: its process, and its number of threads."""

    log: str = ""

    def criterion(self, problem):
        with open(self.log, "a") as file:
            print(os.getpid(), lw.get_threads(), file=file)
        return super().criterion(problem)


class Homebound(lw.Data):
    """Data that fail the test if they ever leave their process."""

    def __reduce__(self):
        raise AssertionError("the data travelled")


def homebound(seed, n):
    return Homebound._of(scattered(seed, n).__getstate__())


def unreadable():
    raise OSError("the file is missing")
