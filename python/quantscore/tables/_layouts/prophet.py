"""Prophet's yhat_lower and yhat_upper, which name no level."""

from __future__ import annotations

from quantscore._base.errors import TableError
from quantscore.tables._layouts.layout import Header


def refuse(header: Header) -> None:
    if {"yhat_lower", "yhat_upper"} <= header.table.names.keys():
        raise TableError(
            "Prophet's bounds do not say their levels. With its default interval_width of 0.8, "
            "pass `quantiles` yhat_lower=0.1,yhat_upper=0.9 (in Python, as a dict)"
        )
