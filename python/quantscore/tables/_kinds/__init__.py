"""All that depends on the kind of forecast. A kind is one file, and one line here."""

from __future__ import annotations

from quantscore._base.errors import TableError
from quantscore._options import Options
from quantscore.tables._kinds import category, cdf, event, given, path, point, quantile, sample
from quantscore.tables._kinds.kind import Kind

KINDS: tuple[type[Kind], ...] = (
    quantile.Quantiles,
    sample.Samples,
    path.Paths,
    category.Categories,
    cdf.Cumulative,
    event.Events,
    point.Means,
    point.Medians,
    given.GivenScores,
)


def output_types() -> dict[str, type[Kind]]:
    """Return the kinds that `output_type` can name. Events and given scores have other options."""
    return {
        x.output_type: x
        for x in KINDS
        if not (x.is_joint or x in (event.Events, given.GivenScores))
    }


def kind_of(output_type: str, options: Options) -> type[Kind]:
    """Return the kind that scores a layout's forecasts."""
    wanted = output_type, options.joint is not None
    for kind in KINDS:
        if (kind.output_type, kind.is_joint) == wanted:
            return kind
    raise TableError(
        "`joint` scores the paths of samples, but these are {kind} forecasts; set `output_type` "
        "to sample",
        kind=output_type,
    )
