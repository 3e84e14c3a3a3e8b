"""Bevilacqua and others: pairwise likelihood in space and time, CLIC, and the Irish wind."""

import warnings

import _bevilacqua_choice as choice
import _bevilacqua_efficiency as efficiency
import _bevilacqua_wind as wind
import numpy as np
from _study import options

import lagwise as lw


def main() -> None:
    given = options(__doc__)
    warnings.simplefilter("ignore", lw.FitWarning)
    lw.set_threads(1)  # each problem is too small to share
    first, second, third = np.random.default_rng(given.seed).spawn(3)
    efficiency.figure_1(first)
    efficiency.table_1_or_2(1, efficiency.SEPARABLE, given.quick, given.seed)
    efficiency.table_1_or_2(2, efficiency.COUPLED, given.quick, given.seed)
    efficiency.simulated_errors(2 if given.quick else 150, second)
    efficiency.table_3(given.quick, given.seed)
    choice.table_4(2 if given.quick else 300, third)
    choice.ceilings()
    fits = wind.all_fits()
    wind.table_5(fits)
    wind.table_6(fits)


if __name__ == "__main__":
    main()
