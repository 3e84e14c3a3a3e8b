"""A test's statistic against its distribution under the null."""

from typing import Any, NamedTuple

import numpy as np
import scipy

from lagwise._base.types import Floats
from .axes import axes_for


class Verdict(NamedTuple):
    title: str
    statistic: float
    pvalue: float
    draws: Floats | None  # from the reference, unless it is χ²
    df: float | None


def plot_test(test: Verdict, ax: Any, style: dict[str, Any]) -> Any:
    ax = axes_for(ax)
    if test.draws is not None:
        usual = {"bins": 25, "density": True, "alpha": 0.6, "label": "under the null"}
        ax.hist(test.draws, **usual | style)
    else:
        low, high = scipy.stats.chi2.ppf([0.15 if (test.df or 0) < 2 else 0, 0.999], test.df)
        x = np.linspace(low, high, 300)
        ax.plot(
            x, scipy.stats.chi2.pdf(x, test.df), **{"label": f"χ² with {test.df:.3g} df"} | style
        )
    ax.axvline(test.statistic, color="black", label=f"observed, p = {test.pvalue:.3g}")
    ax.set(xlabel="statistic", ylabel="density", title=test.title, ylim=(0, None))
    ax.legend()
    return ax
