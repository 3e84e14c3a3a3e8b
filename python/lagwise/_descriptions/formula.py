"""A trend's formula. formulaic evaluates it, once it is known to be only arithmetic."""

import ast
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from keyword import iskeyword
from typing import Any, Self

import numpy as np

from lagwise._base.errors import DataError, ModelError, join_words, name_rows, require
from lagwise._base.types import DataFrame, Floats
from lagwise._data import Data
from lagwise._data.frames import offer
from .factors import levels_in_use

ELEMENTWISE = ("abs", "cos", "exp", "log", "log10", "log1p", "log2", "maximum", "minimum", "sin")
CONTEXT = {name: getattr(np, name) for name in (*ELEMENTWISE, "sqrt", "tanh")}
FUNCTIONS = (*CONTEXT, "I", "C", "center", "scale", "poly", "bs", "cr", "cc")
CALLS = {*FUNCTIONS, *(f"np.{name}" for name in CONTEXT), "contr.treatment", "contr.sum"}
OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.Mod, ast.BitAnd, ast.BitOr)
# Text in quotes, or a name in backticks. Neither may hide the other's marks.
QUOTED = re.compile(r"""'[^'"`\\#]*'|"[^'"`\\#]*"|`[^'"`\\#]*`""")
LONGEST, MOST_COLUMNS, MOST_CROSSED = 2000, 500, 10
EXPECTED = "trend must be 'constant', 'linear', 'quadratic', a known mean or a formula"
# A fit asks for the columns at its own rows several times, so the newest formula's are kept.
MOST_KEPT = 4_000_000
_latest: list[tuple[Any, Any, Any]] = [(None, None, None)]


@dataclass(frozen=True)
class Formula:
    """The columns of a formula but its constant, with the knots and levels of one data set."""

    names: tuple[str, ...]
    has_constant: bool
    spec: Any  # formulaic's ModelSpec
    columns: Mapping[str, int]  # of each variable, among the coordinates and then the covariates
    levels: Mapping[str, Mapping[int, str]]  # of each factor, by their codes

    @classmethod
    def of(cls, text: str, data: Data) -> Self:
        columns, levels = columns_of(text, data), levels_in_use(data)
        frame = _frame(columns, levels, table := _joined(data.coords, data.covariates))
        with _explained(text):
            matrix = _parsed(text)[0].get_model_matrix(
                frame, context=CONTEXT, output="numpy", na_action="ignore"
            )
        names = tuple(name.replace(" `)", "`)").strip() for name in matrix.model_spec.column_names)
        for name, bad in zip(names, ~np.isfinite(np.asarray(matrix, dtype=float)).T, strict=True):
            if bad.any():
                raise DataError(
                    f"the trend's {name} is not finite in {name_rows(data.rows[bad].tolist())}. "
                    "Shift its argument, as in log(dist + 1), or drop those rows"
                )
        constant = names[:1] == ("Intercept",)
        if np.size(matrix) <= MOST_KEPT:
            _latest[0] = (matrix.model_spec, table, np.asarray(matrix, dtype=float)[:, constant:])
        return cls(names[constant:], constant, matrix.model_spec, columns, levels)

    @property
    def needed(self) -> tuple[str, ...]:
        return tuple(self.columns)

    def __call__(self, coords: Floats, covariates: Floats | None) -> Floats:
        """NaN where a variable is."""
        table, found = _joined(coords, covariates), np.full((len(coords), len(self.names)), np.nan)
        spec, own, columns = _latest[0]
        if spec is self.spec and np.array_equal(own, table):
            return np.array(columns, order="C")
        known = ~np.isnan(table[:, list(self.columns.values())]).any(axis=1)
        if self.names and known.any():
            frame = _frame(self.columns, self.levels, table[known])
            with _explained(str(self.spec.formula)):
                matrix = self.spec.get_model_matrix(frame, context=CONTEXT)
            found[known] = np.asarray(matrix)[:, self.has_constant :]
        if bad := np.array(self.names)[~np.isfinite(found[known]).all(axis=0)].tolist():
            raise DataError(f"the trend's {bad[0]} is not finite at some targets. Leave them out")
        return found


def columns_of(text: str, data: Data) -> dict[str, int]:
    """The position of each of a formula's variables, among the coordinates and the covariates."""
    known = {name: j for j, name in enumerate((*data.coord_names, *data.covariate_names))}
    for name in variables_of(text):
        if name not in known:
            raise ModelError(
                f"{EXPECTED} in the data's covariates and coordinates, and they have no "
                f"{name!r}. {offer(name, list(known))}"
            )
    return {name: known[name] for name in variables_of(text)}


def variables_of(text: str) -> tuple[str, ...]:
    """The names that a formula needs. It refuses a formula that could do more than arithmetic."""
    return _parsed(text)[1]


@lru_cache(maxsize=64)
def _parsed(text: str) -> tuple[Any, tuple[str, ...]]:
    # formulaic brings pandas with it, which takes longer to load than most fits take.
    formulaic = require("formulaic", "a formula")
    right = text.strip().removeprefix("~")
    bare = QUOTED.sub("x", right)
    if "~" in bare:
        raise ModelError(f"give only the right side of the formula, as in 'dist + soil': {text!r}")
    powers = [int(power) for power in re.findall(r"\)\s*(?:\^|\*\*)\s*(\d{1,9})", bare)]
    crossed = max(term.count("*") for term in bare.replace("**", "").split("+"))
    if not right.strip() or len(text) > LONGEST or max([crossed, *powers]) > MOST_CROSSED:
        raise ModelError(f"{EXPECTED} of a moderate size, not {text!r:.80}")
    with _explained(text):
        formula = formulaic.Formula(QUOTED.sub(_spaced, right))
        factors = [factor for term in formula for factor in term.factors]
    names = [factor.expr for factor in factors if factor.eval_method.value == "lookup"]
    for factor in factors:
        if factor.eval_method.value == "python":
            names += _checked(factor.expr)
    return formula, tuple(dict.fromkeys(name.strip() for name in names))


def _spaced(quoted: re.Match[str]) -> str:
    """formulaic would take `class` for Python's word, but not with a space after it."""
    name = quoted[0][1:-1]
    return f"`{name} `" if quoted[0][0] == "`" and iskeyword(name) else quoted[0]


def _checked(expression: str) -> list[str]:
    """The variables of a piece of Python that holds only numbers, columns and known functions."""
    refusal = ModelError(
        f"a formula may hold columns, numbers, arithmetic and the functions "
        f"{join_words(FUNCTIONS)}, but not {expression!r:.80}"
    )
    spelled: dict[str, str] = {}

    def plain(quoted: re.Match[str]) -> str:
        if quoted[0][0] != "`":
            return quoted[0]
        spelled[stand_in := f"quoted_{len(spelled)}_"] = quoted[0][1:-1]
        return f" {stand_in} "

    def variables(node: ast.expr, option: bool = False) -> list[str]:
        """Text and lists may stand only as an `option` of a function or in a comparison."""
        match node:
            case ast.Name(id=name):
                return [spelled.get(name, name)]
            case ast.Constant(value=value) if option or isinstance(value, int | float):
                return []
            case ast.List(elts=items) if option:
                return [name for item in items for name in variables(item, True)]
            case ast.UnaryOp(operand=inner):
                return variables(inner)
            case ast.Compare(left=left, comparators=others):
                return [name for side in (left, *others) for name in variables(side, True)]
            case ast.BinOp(left=left, op=sign, right=right) if isinstance(sign, OPERATORS):
                names = variables(left) + variables(right)
                if names or not isinstance(sign, ast.Pow):  # 9**9**9 would never end
                    return names
            case ast.Call(func=function, args=given) if ast.unparse(function) in CALLS:
                given = [*given, *(keyword.value for keyword in node.keywords)]
                sized = ast.unparse(function) in ("poly", "bs", "cr", "cc")
                sizes = [x.value for x in given if isinstance(x, ast.Constant) and sized]
                if all(size <= MOST_COLUMNS for size in sizes if type(size) is int):
                    return [name for argument in given for name in variables(argument, True)]
        raise refusal

    if re.search(r"""['"`\\#]""", QUOTED.sub("", expression)):
        raise refusal
    try:
        return variables(ast.parse(QUOTED.sub(plain, expression).strip(), mode="eval").body)
    except (SyntaxError, RecursionError):
        raise refusal from None


def _joined(coords: Floats, covariates: Floats | None) -> Floats:
    return coords if covariates is None else np.hstack([coords, covariates])


def _frame(
    columns: Mapping[str, int], levels: Mapping[str, Mapping[int, str]], table: Floats
) -> DataFrame:
    pandas, cells = require("pandas", "a formula"), {}
    for name, j in columns.items():
        cells[name] = table[:, j]
        if own := levels.get(name):
            codes = pandas.Categorical(table[:, j].astype(int), list(own))
            cells[name] = codes.rename_categories(list(own.values()))
    cells |= {f"{name} ": column for name, column in cells.items() if iskeyword(name)}
    return pandas.DataFrame(cells, index=range(len(table)))


@contextmanager
def _explained(text: str) -> Iterator[None]:
    """formulaic's errors as ours. Its warning of a level that it has not seen is an error too."""
    mismatch = require("formulaic.errors", "a formula").DataMismatchWarning
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="error", category=mismatch):
            yield
    except mismatch as error:
        levels = re.search(r"\{.*\}", str(error))
        raise DataError(
            f"the targets have a level that the data do not, {levels[0] if levels else error}, so "
            f"its effect in {text!r} is unknown. Leave those targets out, or merge it with another"
        ) from None
    except Exception as error:
        cause = re.sub(r"\x1b\[[\d;]*m", "", str(error)).partition("\n")[0]
        raise ModelError(f"{EXPECTED}, and {text!r:.80} cannot be used: {cause:.300}") from None
