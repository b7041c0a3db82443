"""Lets a function that is written for DataArrays take Datasets, variable by variable."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar

import xarray as xr

from quantscore._base.errors import RowError, warn
from quantscore._base.messages import quoted

AnyLabelled: TypeAlias = xr.DataArray | xr.Dataset
# The type of a function's forecast, and so of its result.
Labelled = TypeVar("Labelled", bound=AnyLabelled)
VARIABLE = "variable"

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


def takes_datasets(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Make `function` run once for each variable if an argument is a Dataset.

    Scores come back as a Dataset of those variables, and summaries along a dimension "variable".
    The array functions' `axis=` and `by=` are answered with the keyword to use instead.
    """
    signature = inspect.signature(function)

    @wraps(function)
    def run(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> Any:
        if "axis" in keywords:
            raise TypeError("these functions take no axis; name the dimension with dim")
        if "by" in keywords:
            raise TypeError(
                "this function takes no by; a summary takes the dimensions of its groups as keep"
            )
        if not any(isinstance(each, xr.Dataset) for each in (*arguments, *keywords.values())):
            return function(*arguments, **keywords)
        given = signature.bind(*arguments, **keywords).arguments
        if "keep" in given:
            given["keep"] = [dim for dim in dims_in(given["keep"]) if dim != VARIABLE]
        datasets = {name: data for name, data in given.items() if isinstance(data, xr.Dataset)}
        results = {}
        for variable in _variables(datasets):
            arrays = {name: data[variable] for name, data in datasets.items()}
            results[variable] = _of_variable(variable, function, given | arrays)
        return _joined(results)

    return run


def dims_in(given: Any) -> list[Hashable]:
    """Return the dimensions named by an argument that takes one or several, each of them once."""
    is_one = isinstance(given, str) or not hasattr(given, "__iter__")
    return [given] if is_one else list(dict.fromkeys(given))


def _quantities(data: xr.Dataset) -> list[Hashable]:
    """Return the variables but for the bounds and map projections that CF stores beside them."""
    described = {
        str(variable.attrs.get(attribute))
        for variable in data.variables.values()
        for attribute in ("bounds", "grid_mapping")
    }
    return [name for name in data.data_vars if name not in described]


def _variables(datasets: dict[str, xr.Dataset]) -> list[Hashable]:
    """Return the variables to score: those of the forecast that have observations."""
    forecast = next((name for name in datasets if name != "y"), "y")
    offered = _quantities(datasets[forecast])
    if not offered:
        raise ValueError(f"{forecast} is a Dataset with no variables")
    observed = datasets.get("y", datasets[forecast]).data_vars
    variables = [name for name in offered if name in observed]
    if not variables:
        raise ValueError(
            f"y has the variables {list(observed)} and {forecast} has {offered}, but Datasets "
            "are paired by the names of their variables; use rename, or pass one variable of each"
        )
    if unobserved := [name for name in offered if name not in observed]:
        warn(
            f"{forecast} has the variables {unobserved}, which y lacks, so they are not scored; "
            f"use rename if y has other names for them, or pass {forecast}[{variables}]"
        )
    for name, data in datasets.items():
        if lacking := [variable for variable in variables if variable not in data.data_vars]:
            raise ValueError(
                f"{name} is a Dataset, so it needs the variable {quoted(lacking[0])} too"
            )
    return variables


def _of_variable(variable: Hashable, function: Callable[..., Any], given: dict[str, Any]) -> Any:
    """Call `function`, and name `variable` in a refusal."""
    try:
        return function(**given)
    except RowError as refusal:
        raise refusal.moved(refusal.row, f"{refusal.place} of {quoted(variable)}") from None
    except (TypeError, ValueError) as error:
        if type(error) not in (TypeError, ValueError):
            raise
        raise type(error)(f"in the variable {quoted(variable)}, {error}") from None


def _joined(results: dict[Hashable, Any]) -> Any:
    first = next(iter(results.values()))
    if isinstance(first, xr.DataArray):
        return xr.Dataset(results)
    if isinstance(first, xr.Dataset):
        if VARIABLE in first.coords or VARIABLE in first.dims:
            raise ValueError(f"the result needs the name {VARIABLE!r}; rename that coordinate")
        stacked = xr.concat(
            list(results.values()), VARIABLE, "all", "minimal", "override", join="exact"
        )
        return stacked.assign_coords({VARIABLE: list(results)})
    parts = zip(*results.values(), strict=True)
    return type(first)(*(xr.Dataset(dict(zip(results, part, strict=True))) for part in parts))
