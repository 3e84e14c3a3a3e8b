"""A test's statistic against its distribution under the null."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lagwise._base.errors import ModelError
from .axes import axes_for

if TYPE_CHECKING:
    from lagwise._api.hypotheses import HypothesisTest


def plot_test(test: "HypothesisTest", ax: Any, style: dict[str, Any]) -> Any:
    draws = test._limit if test.null_statistics is None else test.null_statistics
    if draws is None and not test.df:
        raise ModelError(f"only a simulated or a χ² reference is drawn, not {test.reference}")
    ax = axes_for(ax)
    if draws is not None:
        usual = {"bins": 25, "density": True, "alpha": 0.6, "label": "under the null"}
        ax.hist(draws, **usual | style)
    else:
        from scipy.stats import chi2

        low, high = chi2.ppf([0.15 if (test.df or 0) < 2 else 0, 0.999], test.df)
        x = np.linspace(low, high, 300)
        ax.plot(x, chi2.pdf(x, test.df), **{"label": f"χ² with {test.df:.3g} df"} | style)
    ax.axvline(test.statistic, color="black", label=f"observed, p = {test.pvalue:.3g}")
    ax.set(xlabel="statistic", ylabel="density", title=test.title, ylim=(0, None))
    ax.legend()
    return ax
