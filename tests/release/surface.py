"""Today's public interface, reached through public names alone."""

import argparse
import contextlib
import inspect
import runpy
import warnings
from functools import cache
from unittest import mock

import numpy as np

import lagwise as lw
from support import scattered

USUAL = lw.Nugget() + lw.Exponential()


def data():
    return lw.Data(*scattered(60))


def regressor():
    from lagwise.sklearn import KrigingRegressor

    return KrigingRegressor().fit(*scattered(60))


# Results whose classes are not exported, or which have attributes that their classes do not show.
RESULTS = {
    "a_pooled_fit": lambda: lw.fit([data(), data()], USUAL),
    "one_of_many_fits": lambda: lw.fit_many([data()], USUAL)[0],
    "a_fit_without_data": lambda: lw.fit_many([data()], USUAL, keep_data=False)[0],
    "a_failed_fit": lambda: lw.fit_many([lw.Data(data().coords, np.ones(60))], USUAL)[0],
    "many_fits": lambda: lw.fit_many([data()], USUAL),
    "split_data": lambda: lw.split(data(), tile=0.5),
    "a_variogram_isotropy_test": lambda: lw.isotropy_test(data(), method="variogram", replicates=9),
    "a_summary": lambda: lw.variogram(data()).summary(),
    "a_fitted_regressor": regressor,
    "a_dataset": lw.datasets.meuse,
    "the_wind": lw.datasets.irish_wind,
    "the_wind_residuals": lw.datasets.irish_wind_residuals,
}


@cache
def result(name):
    with warnings.catch_warnings(action="ignore", category=lw.FitWarning):
        return RESULTS[name]()


def kind_of(thing):
    return thing if isinstance(thing, type) else type(thing)


def members(thing):
    """The names that a class or a result has, with the fields that have no default."""
    fields = (name for kind in kind_of(thing).__mro__ for name in inspect.get_annotations(kind))
    return {*dir(thing), *fields}


def parameters(function):
    """Those that a caller gives, which leaves out `self`."""
    return [p for p in inspect.signature(function).parameters.values() if p.name != "self"]


@cache
def commands():
    """The parser of each command, and of "lagwise" itself, caught as it is about to be used."""
    with (
        mock.patch("sys.argv", ["lagwise", "--version"]),
        mock.patch.object(
            argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=SystemExit
        ) as parse,
        contextlib.suppress(SystemExit),
    ):
        runpy.run_module("lagwise", run_name="__main__")
    top = parse.call_args.args[0]
    (choice,) = (a for a in top._actions if isinstance(a, argparse._SubParsersAction))
    return {"lagwise": top} | {f"lagwise {name}": p for name, p in choice.choices.items()}


def flags(command):
    """How each flag is used. FILE stands for the argument that has no flag."""
    return {
        flag: {
            "takes": "nothing" if action.nargs == 0 else "a value",
            "repeats": isinstance(action, argparse._AppendAction),
            "required": action.required,
            "default": None if action.default == argparse.SUPPRESS else action.default,
            "choices": action.choices and list(action.choices),
        }
        for action in commands()[command]._actions
        if not isinstance(action, argparse._SubParsersAction)
        for flag in action.option_strings or ["FILE"]
    }
