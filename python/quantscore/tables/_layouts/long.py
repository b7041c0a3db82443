"""The long layout of scoringutils: a row per quantile, sample or class, beside `predicted`."""

from __future__ import annotations

from quantscore._base.errors import TableError
from quantscore.tables._layouts.layout import Header, Layout, one_of, require


def recognise(header: Header) -> Layout | None:
    options, names = header.options, header.table.names
    is_pmf = options.output_type == "pmf"
    usual_level = ["predicted_label" if is_pmf else "quantile_level"]
    level = None if options.sample else one_of(options.level, usual_level, names, "level")
    sample = None if options.level else one_of(options.sample, ["sample_id"], names, "sample")
    if options.level and options.sample:
        raise TableError("set `level` or `sample`, not both")
    if level and sample:
        raise TableError(
            "there are columns {level!r} and {sample!r}; set `level` or `sample`",
            level=level,
            sample=sample,
        )
    if not (position := level or sample):
        return None
    kind = (
        "sample"
        if sample
        else options.output_type
        if options.output_type in ("pmf", "cdf")
        else "quantile"
    )
    value = require(options.predicted or "predicted", names, "predicted")
    return Layout("long", kind, position=position, value=value)
