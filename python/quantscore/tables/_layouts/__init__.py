"""Works out from the names of columns what each is for. A layout is one file, and one line here."""

from __future__ import annotations

from pathlib import Path

from quantscore._base.errors import TableError
from quantscore._base.messages import joined, listed
from quantscore.tables._io.remote import Place, Remote
from quantscore.tables._io.sources import Source
from quantscore.tables._layouts import (
    bounds,
    events,
    given,
    hubverse,
    long,
    members,
    named,
    nixtla,
    older_hubs,
    points,
    prophet,
    wide,
)
from quantscore.tables._layouts.layout import Header, Hub, Layout
from quantscore.tables._layouts.roles import assign_roles, other_missing_options

# An option, or columns with set names, leave no doubt about these. The first that fits is taken.
CERTAIN = (
    given.recognise,
    events.recognise,
    named.recognise,
    members.recognise_named,
    hubverse.recognise,
    older_hubs.recognise,
    long.recognise,
    points.recognise,
)
# These go by patterns in the names, so a table that fits two of them is refused.
GUESSED = (
    nixtla.recognise,
    bounds.recognise,
    wide.recognise,
    members.recognise,
)
HUBS: tuple[type[Hub], ...] = (hubverse.HubverseHub, older_hubs.OlderHub)


def _guess(header: Header) -> Layout:
    """Return the one layout whose patterns fit the column names, or refuse the table."""
    fits = [layout for recognise in GUESSED if (layout := recognise(header))]
    if not fits:
        prophet.refuse(header)
        raise TableError(
            "no forecasts among the columns {columns}; expected names such as q0.1, q10, "
            "Model-lo-80 or member_1, or quantile_level and predicted, or output_type, "
            "output_type_id and value. Name other quantiles with `quantiles`, or `level` and "
            "`predicted`, and the members of an ensemble with `members`",
            columns=listed(header.table.names.values(), 30),
        )
    layout, *rivals = [x for x in fits if x.kind == header.options.output_type] or fits
    if rivals:
        raise TableError(
            "columns {columns} are quantiles named in different ways; give those to score, with "
            "their levels, in `quantiles`",
            columns=listed(header.table.names[x.value_columns[0]] for x in (layout, *rivals)),
        )
    for other in fits:
        if other is not layout:
            layout.unused |= dict.fromkeys(other.value_columns, "unused")
            header.findings.note(
                "the {kind} columns are left out; set `output_type` to score those instead",
                kind=other.kind,
            )
    return layout


def recognise(header: Header) -> Layout:
    """Return the layout of a table, with a role for each of its columns."""
    try:
        certain = next(filter(None, (recognise(header) for recognise in CERTAIN)), None)
        layout = certain or _guess(header)
    except TableError as error:
        problem = joined([error.problem, *other_missing_options(header)], ". Also, ")
        raise TableError("{problem}", problem=problem) from None
    return assign_roles(layout, header, is_guessed=certain is None)


def forecast_folder(folder: Place) -> Place:
    """Return the folder of forecasts if `folder` is the root of a hub, and otherwise `folder`."""
    return next(filter(None, (hub.forecast_folder(folder) for hub in HUBS)), folder)


def find_hub(sources: list[Source]) -> Hub | None:
    """Return the hub that holds all the sources, if one does.

    Each source inside a hub also gets the columns that its path stands for, such as the model.
    """
    around: dict[Place | None, Hub | None] = {None: None}
    distinct: dict[Place | None, Hub | None] = {}
    for source in sources:
        file = source.data if isinstance(source.data, (Path, Remote)) else None
        if (folder := file and file.parent) not in around and folder:
            around[folder] = next(filter(None, (x.around(folder) for x in HUBS)), None)
        found = around[folder]
        hub = distinct.setdefault(found.root if found else None, found)
        if hub and file:
            for column, value in hub.constants(file).items():
                source.constants.setdefault(column, value)
    return distinct.popitem()[1] if len(distinct) == 1 else None
