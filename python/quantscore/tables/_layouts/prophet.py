"""Prophet's yhat_lower and yhat_upper, which name no level, and the components beside them."""

from __future__ import annotations

import re

from quantscore._base.errors import TableError
from quantscore.tables._layouts.layout import Header

_COMPONENT = re.compile(r"trend|cap|floor|\w+_terms|daily|weekly|yearly|holidays|season_\w+")


def is_component(column: str, header: Header) -> bool:
    """Return True if `column` is a term of Prophet's forecast, such as its trend, or its bound."""
    names, term = header.table.names, re.sub("_(lower|upper)$", "", column)
    is_term = _COMPONENT.fullmatch(term) or {f"{term}_lower", f"{term}_upper"} <= names.keys()
    return bool(is_term) and not {"yhat", "yhat1", "yhat_lower"}.isdisjoint(names)


def refuse(header: Header) -> None:
    if {"yhat_lower", "yhat_upper"} <= header.table.names.keys():
        raise TableError(
            "Prophet's bounds do not say their levels. With its default interval_width of 0.8, "
            "pass `quantiles` yhat_lower=0.1,yhat_upper=0.9 (in Python, as a dict)"
        )
