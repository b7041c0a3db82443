"""Explains the keywords of the array functions that have another name for labelled arrays."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


def refuses_array_keywords(
    function: Callable[_Parameters, _Result],
) -> Callable[_Parameters, _Result]:
    """Make `function` answer `axis=` and `by=` with the keyword to use instead."""

    @wraps(function)
    def checked(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Result:
        if "axis" in keywords:
            raise TypeError("these functions take no axis; name the dimension with dim")
        if "by" in keywords:
            raise TypeError(
                "this function takes no by; a summary takes the dimensions of its groups as keep"
            )
        return function(*arguments, **keywords)

    return checked
