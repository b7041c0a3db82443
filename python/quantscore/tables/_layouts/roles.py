"""Gives every column that holds no forecast its one role. An option beats a guess."""

from __future__ import annotations

import re

from quantscore._base.errors import TableError
from quantscore._base.messages import Message, listed, named
from quantscore._options import column_key
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._io.sources import PATH_COLUMNS, is_table
from quantscore.tables._layouts import fable, prophet, vocabulary
from quantscore.tables._layouts.layout import Header, Layout, declared_by, one_of, require

_LOOKS_LIKE_A_FORECAST = re.compile(
    r"(.*[-_.])?((lo|hi|low|high|lower|upper|lb|ub|q|ql|p|pct|quantile|percentile)[-_.]?\.?\d.*"
    r"|(lower|upper|median|lwr|upr)([-_.](bound|ci|pi))?)"
    r"|(100|\d{1,2})([.,]\d+)?%?|x0\.\d+|x\d(\.\d+)?e\.\d+"
)


def warn_of_y(rivals: list[str], findings: Findings) -> None:
    """Warn that `y` was taken for the observation, if any of the columns `rivals` could be it."""
    if rivals:
        findings.warn(
            "'y' is taken for the observation, and not {other!r}; set `observed` to the right one",
            other=rivals[0],
        )


def _named_observation(layout: Layout, header: Header) -> str | None:
    """Return the column whose name marks it as the observation of every forecast, or None."""
    names, given = header.table.names, header.options.observed
    blocks = {column_key(block.name) for block in layout.blocks}
    if given is not None:
        return require(given, names, "observed")
    usual = [column for column in vocabulary.OBSERVED if column in names]
    has_own = blocks & names.keys() - {"y"}
    free = header.free.keys() - layout.value_columns
    # These two are as likely to number the rows, so they give way to any other reading.
    others = [x for x in vocabulary.OTHER_OBSERVED if x in free and x not in ("obs", "observation")]
    if (has_own or others) and ("y" in header.taken or ("x" in names and "x" not in blocks)):
        usual = [column for column in usual if column != "y"]  # It is a position on a map.
    if usual == ["y"] and "x" in names and not (has_own or others):
        used = {*layout.unused, layout.position, *_other_forecasts(layout, header, False)}
        unknown = (
            x for x in names if x in free and x not in used and vocabulary.may_be_measured(x)
        )
        warn_of_y(list(filter(header.table.holds_numbers, unknown)), header.findings)
    elif usual == ["y"]:
        warn_of_y(others, header.findings)
    if usual or others or (has_own and layout.label == "target"):
        return one_of(None, usual or others, names, "observed")
    return one_of(None, vocabulary.OTHER_OBSERVED, free, "observed")


def _warn_of_two_observations(
    shared: str, own: dict[str, str | None], layout: Layout, header: Header
) -> None:
    """Warn if a target's own column, such as `sales` beside `sales_q10`, was passed over
    for `y`.
    """
    rivals = [
        column
        for column in filter(None, own.values())
        if not (vocabulary.is_point_forecast(column) or column in vocabulary.OTHER_POINTS)
    ]
    if rivals and layout.label == "target" and shared not in ("observed", header.options.observed):
        header.findings.warn(
            "{shared!r} is taken for the observation and {rival!r} for a point forecast; set "
            "`observed` to the one that is the observation",
            shared=shared,
            rival=rivals[0],
        )


def other_missing_options(header: Header) -> list[Message]:
    """Say which options a table whose forecasts were not found will need besides."""
    options, names, truth = header.options, header.table.names, header.truth
    usual = {*(vocabulary.IN_TRUTH if truth else vocabulary.OBSERVED), *vocabulary.OTHER_OBSERVED}
    theirs, missing = truth or list(names), []
    has_own = any(name.startswith(f"{x}_") for x in theirs[:100] for name in names)
    if not (options.observed or options.score or has_own or usual & {*theirs}):
        remedy = Message("" if truth else ", or give a table of them as `truth`")
        missing.append(Message("name the observations with `observed`{remedy}", remedy=remedy))
    if truth and not (options.on or {*truth} & {*names} or {*vocabulary.TARGET_DATES} & {*names}):
        missing.append(Message("pair the columns that join them to the truth with `on`"))
    return missing


def _assign_observations(layout: Layout, header: Header) -> None:
    """Find each block's column of observations, and settle whether blocks are targets or models."""
    names = [block.name for block in layout.blocks] or [""]
    own = {x: column_key(x) if column_key(x) in header.table.names else None for x in names}
    if header.truth is not None:
        by_target = {"target", *map(column_key, names)} & {*header.truth}
        if len(names) > 1 and not by_target:
            layout.label = "model"
        return
    shared = _named_observation(layout, header)
    if layout.label == "target" and any(own.values()) and shared in (None, *own.values()):
        layout.observed = own
    elif shared is not None:
        layout.observed = dict.fromkeys(names, shared)
        _warn_of_two_observations(shared, own, layout, header)
        layout.label = "model" if len(names) > 1 else layout.label
    else:
        folder = header.hub.truth_folder() if header.hub else None
        files = sorted(x.name for x in folder.glob("*") if is_table(x.name)) if folder else []
        raise TableError(
            "no observations: there is no column 'observed' or 'y'; name theirs with `observed`, "
            "or give a table of them as `truth`{hint}",
            hint=f", such as one of the hub's: {listed(files)}" if files else "",
        )
    columns = dict.fromkeys(filter(None, layout.observed.values()))
    header.findings.note("observations are in {columns}", columns=listed(columns))


def _assign_model(layout: Layout, header: Header, columns: list[str]) -> None:
    """Find the column that names the models, if there is one."""
    table, given = header.table, header.options.model
    if layout.label in table.names:
        raise TableError(
            "column {label!r} clashes with the {label}s in the names of the quantiles; rename it",
            label=layout.label,
        )
    if layout.label == "model" and given in (None, "model"):
        layout.model = "model"
    elif given is not None:
        layout.model = require(given, [*columns, *filter(None, [layout.label])], "model")
    else:
        stored = [column for column in vocabulary.MODEL if column in table.names]
        layout.model = one_of(None, vocabulary.MODEL, stored or columns, "model")


def _is_point_forecast(column: str, layout: Layout, header: Header) -> bool:
    owner, _, last = column.replace("-", "_").rpartition("_")
    if vocabulary.is_point_forecast(column):
        return True
    if column == "point":  # Whole numbers are more likely to name points.
        return bool(layout.blocks) and not all(map(str.isdigit, header.table.first_values(column)))
    if column in vocabulary.OTHER_POINTS:
        return bool(layout.blocks)
    is_of_a_block = any(column_key(block.name) == column[: len(owner)] for block in layout.blocks)
    return bool(owner) and last in (*vocabulary.POINTS, *vocabulary.OTHER_POINTS) and is_of_a_block


def _other_forecasts(layout: Layout, header: Header, is_guessed: bool) -> dict[str, str]:
    """Return the roles of the columns that hold forecasts which are not scored, such as a mean.

    They differ from model to model, so as identifiers they would keep models from being paired.
    """
    table, roles = header.table, {}
    owners = {column_key(block.name) for block in layout.blocks}
    used = {*layout.value_columns, layout.position, *layout.observed.values(), *layout.unused}
    for column in (x for x in header.free if x not in used):
        is_alike = bool(layout.blocks and _LOOKS_LIKE_A_FORECAST.fullmatch(column))
        if column in owners:
            roles[column] = "point forecast"
        elif column in (header.truth or ()):
            continue  # What the truth has too is a key, whatever its name.
        elif _is_point_forecast(column, layout, header) and table.holds_numbers(column):
            roles[column] = "point forecast"
        elif prophet.is_component(column, header) or fable.is_distribution(column, header):
            roles[column] = "part of the forecast"
        elif (is_alike or column in vocabulary.SPREADS) and table.holds_numbers(column):
            roles[column] = "unused"
    unread = [
        table.names[x] for x, y in roles.items() if y == "unused" and x not in vocabulary.SPREADS
    ]
    if unread and is_guessed:
        header.findings.warn(
            "columns {columns} look like forecasts, but are not scored; drop them, or give every "
            "column to score, with its level, in `quantiles`",
            columns=listed(unread),
        )
    return roles


def _warn_of_idle_options(layout: Layout, header: Header) -> None:
    """Warn of each option that has no effect on this layout."""
    options = header.options
    if options.output_type not in ("quantile", "sample", layout.kind):
        raise TableError(
            "`output_type` is {wanted!r}, but this is the {layout}",
            wanted=options.output_type,
            layout=str(layout),
        )
    idle = {
        "output_type": options.output_type not in ("quantile", layout.kind),
        "level": options.level not in (None, layout.position),
        "sample": options.sample not in (None, layout.position),
        "predicted": options.predicted not in (None, *layout.value_columns),
        "method": options.method != "mean" and layout.kind != "quantile",
        "crossing": options.crossing != "keep" and layout.kind != "quantile",
        "categories": options.categories is not None and layout.kind != "pmf",
        "fair": options.fair and layout.kind != "sample",
        "on": options.on is not None and header.truth is None,
    }
    for option in (name for name, is_idle in idle.items() if is_idle):
        cause = Message("without `truth`") if option == "on" else f"on the {layout}"
        header.findings.warn(
            "{option} has no effect {cause}; leave it out", option=named(option), cause=cause
        )


def _forecast_roles(layout: Layout) -> dict[str | None, str]:
    """Return the role of each column that holds the forecasts to score."""
    if not layout.blocks:
        position = {"quantile": "level", "pmf": "class", "cdf": "threshold"}.get(
            layout.kind, layout.kind
        )
        return {
            layout.type_column: "output type",
            layout.position: position,
            layout.value: "predicted",
        }
    role = {"quantile": "quantile {:g}", "sample": "member"}.get(layout.kind, "predicted")
    return {x: role.format(y) for block in layout.blocks for x, y in block.positions.items()}


def _roles_in_the_scores(layout: Layout, header: Header) -> dict[str | None, str]:
    """Return the roles of the forecasts, observations, weights and scales. No column may
    have two.
    """
    roles = _forecast_roles(layout)
    roles.pop(None, None)
    beside = dict.fromkeys(layout.observed.values(), "observed")
    beside = {header.options.scale: "scale", header.options.weights: "weight"} | beside
    if both := roles.keys() & beside.keys():
        column = both.pop()
        raise TableError(
            "column {column!r} cannot be both {first} and {second}; name another",
            column=column,
            first=roles[column],
            second=beside[column],
        )
    return roles | beside


def _spare_observations(header: Header) -> list[str]:
    """Return the columns that are named like observations, and so are never identifiers."""
    given = header.options.observed
    is_coordinate = given is not None or "y" in header.taken or "x" in header.table.names
    return ["observed", *filter(None, [given]), *([] if is_coordinate else ["y"])]


def assign_roles(layout: Layout, header: Header, *, is_guessed: bool) -> Layout:
    """Complete `layout` with its observations, its model column and its identifiers.

    `is_guessed` says that the layout came from patterns in the names, and not from the user.
    """
    table, options, taken = header.table, header.options, header.taken
    from_path = [x for x in table.constants if x not in PATH_COLUMNS or x in taken]
    columns = list(dict.fromkeys([*table.names, *from_path, *layout.derived]))
    if not layout.observed:
        _assign_observations(layout, header)
    _assign_model(layout, header, columns)
    _warn_of_idle_options(layout, header)
    roles = dict.fromkeys(_spare_observations(header), "unused") | layout.unused
    roles |= _other_forecasts(layout, header, is_guessed)
    roles |= {x: role for x, role in _roles_in_the_scores(layout, header).items() if x}
    layout.identifiers = [x for x in columns if x not in roles and x != layout.label]
    if options.unit is not None:
        for column in () if layout.has_optional_identifiers else options.unit:
            require(column, [*columns, *filter(None, [layout.label])], "unit")
        wanted = {*taken, layout.model, *declared_by(header.hub).targets}
        layout.identifiers = [column for column in layout.identifiers if column in wanted]
    roles |= {x: "model" if x == layout.model else "identifier" for x in layout.identifiers}
    header.findings.roles |= {name: roles.get(x, "unused") for x, name in table.names.items()}
    header.findings.notes = {f"recognised the {layout}": None} | header.findings.notes
    return layout
