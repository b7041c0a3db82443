"""Decides which of the truth's columns a table joins on and fetches, and says what it decided."""

from __future__ import annotations

from quantscore._base.errors import TableError
from quantscore._base.messages import Message, joined, listed
from quantscore._options import column_key
from quantscore.tables._assemble.recognised import RecognisedTable
from quantscore.tables._assemble.truth import Link, Truth
from quantscore.tables._io.frames import INDEX
from quantscore.tables._layouts import vocabulary
from quantscore.tables._layouts.layout import one_of, require
from quantscore.tables._layouts.roles import warn_of_y


def _observed_column(table: RecognisedTable, truth: Truth) -> str:
    """Return the truth's one column of observations."""
    columns, given = truth.columns, truth.options.observed
    if column := require(given, columns, "observed") if given else truth.series:
        return column
    usual = [x for x in vocabulary.IN_TRUTH if x in columns]
    others = [x for x in vocabulary.OTHER_OBSERVED if x in columns and x not in table.names]
    if "y" in usual and "x" in columns and (len(usual) > 1 or others):
        usual.remove("y")  # It is a position on a map.
    if usual == ["y"]:
        used = {*table.table.names, *(truth.options.on or {}).values()}
        used |= {x for x in (truth.options.weights, truth.options.scale) if x}
        unknown = [x for x in columns if x not in used and vocabulary.may_be_measured(x)]
        warn_of_y(unknown if "x" in columns else others, table.findings)
    if column := one_of(None, usual or vocabulary.OTHER_OBSERVED, columns, "observed"):
        return column
    raise TableError(
        "none of {columns} is known for observations; set `observed`", columns=listed(columns)
    )


def _observed_columns(table: RecognisedTable, truth: Truth) -> dict[str, str | None]:
    """Return the truth's column of observations for each block, or None if it has none."""
    blocks = [block.name for block in table.layout.blocks] or [""]
    if table.layout.label == "target" and not truth.options.observed:
        theirs = {column: column for column in truth.columns}
        own = {block: theirs.get(column_key(block)) for block in blocks}
        if any(own.values()):
            return own
    return dict.fromkeys(blocks, _observed_column(table, truth))


def _paired_dates(table: RecognisedTable, theirs: list[str]) -> dict[str, str]:
    """Pair the forecasts' target date with the truth's date, if the two have different names."""
    ours, target_dates = table.names, table.declared.target_dates
    if any(x in ours and x in theirs for x in target_dates):
        return {}
    declared = filter(None, [table.declared.date_column])
    usual = [*declared, "date", "truth_date", *target_dates, INDEX]
    pairs = [(x, y) for x in target_dates for y in usual]
    dates = (*target_dates, *vocabulary.DATES)
    if not {*ours} & {*theirs}:
        dates += (*vocabulary.STEPS, "year", "quarter", "month")
    pairs += [(INDEX, y) for y in dates] + [(x, INDEX) for x in dates]
    only_ours, only_theirs = {*ours} - {*theirs}, {*theirs} - {*ours}
    return dict([(x, y) for x, y in pairs if x in only_ours and y in only_theirs][:1])


def _keys(
    table: RecognisedTable, truth: Truth, values: set[str]
) -> tuple[dict[str, str], list[str]]:
    """Choose the columns to join on, each mapped to the truth's name for it.

    The second result has spare keys, such as a horizon, which join only if observations differ by
    them.
    """
    names, given, declared = table.names, truth.options.on, table.declared
    shared = {x: x for x in names if x in truth.columns and x not in values}
    if given:
        keys = {ours: require(theirs, truth.columns, "on") for ours, theirs in given.items()}
        targets = {x: x for x in declared.targets if x in shared and x not in keys.values()}
        return targets | keys, []
    keys = shared | _paired_dates(table, truth.columns)
    if not keys:
        raise TableError(
            "no column joins it to the forecasts, since it has {theirs} and they have {ours}; pair "
            "them with `on`, as in target_end_date=date",
            ours=listed(names) or f"only {listed(table.table.names.values())}",
            theirs=listed(truth.columns),
        )
    # What happened on a date does not depend on when it was forecast, unless the hub says so.
    has_origin = any(map(declared.is_origin, names))
    dates = declared.target_dates + (vocabulary.DATES if has_origin else ())
    is_dated = keys.keys() & {*dates}
    free = [x for x in shared if x not in (*truth.declared.unit, *vocabulary.DATES)]
    spare = [x for x in free if is_dated and declared.says_when_made(x)]
    return {ours: theirs for ours, theirs in keys.items() if ours not in spare}, spare


def link(
    table: RecognisedTable, truth: Truth, fetched: dict[str, str]
) -> tuple[Link, dict[str, str | None]]:
    """Work out how a table finds its observations, and the truth's column for each block.

    If that takes several options which were not given, one error names them all.
    """
    layout, problems, observed = table.layout, [], {}
    try:
        observed = _observed_columns(table, truth)
    except TableError as error:
        problems.append(error.problem)
    values = {*filter(None, observed.values())}
    try:
        keys, spare = _keys(table, truth, values)
        fetched = {name: require(column, truth.columns, name) for name, column in fetched.items()}
    except TableError as error:
        problems.append(error.problem)
    if problems:
        problem = joined(problems, ". Also, ")
        raise TableError("in {truth}, {problem}", truth=truth.name, problem=problem)
    for column in truth.options.on or ():
        table.require(column, table.names, "on")
    for ours, theirs in keys.items():
        if len(kinds := {table.table.periods.get(ours), truth.periods.get(theirs)} - {None}) > 1:
            raise TableError(
                "the periods in {column!r} differ from those in {truth} ({kinds}); give both one "
                "frequency",
                column=ours,
                truth=truth.name,
                kinds=listed(sorted(map(str, kinds))),
            )
    found = Link(
        tuple(sorted(keys.items())),
        tuple(sorted(spare)),
        () if truth.options.on else tuple(x for x in truth.partial_columns if x in table.names),
        tuple(sorted(values)),
        tuple(sorted(fetched.items())),
        layout.kind,
        layout.has_optional_identifiers,
        "target" in layout.derived,
        next(filter(table.declared.is_date_forecast, table.names), None),
    )
    return found, observed


def _unjoined_dates(table: RecognisedTable, truth: Truth, keys: dict[str, str]) -> Message | None:
    """Describe a date on each side, if the join has neither them nor any other target date."""
    declared, stored = table.declared, table.table

    def is_dated(column: str) -> bool:
        is_named = declared.is_date_forecast(column)
        return is_named or (not declared.is_origin(column) and stored.holds_dates(column))

    if any(map(declared.is_date_forecast, keys.values())) or any(map(is_dated, keys)):
        return None
    if any(map(declared.is_origin, keys)) and any(map(vocabulary.is_horizon, keys)):
        return None
    if not (ours := next(filter(is_dated, table.names), None)):
        return None
    dates = (
        x for x in truth.date_columns() if x not in keys.values() and not declared.is_origin(x)
    )
    if not (theirs := next(dates, None)):
        return None
    return Message(
        "the join leaves out {ours!r} of the forecasts and {theirs!r} of {truth}, so one date may "
        "be scored against another; pair them by setting `on` to {on}",
        ours=ours,
        theirs=theirs,
        truth=truth.name,
        on=",".join(x if x == y else f"{x}={y}" for x, y in (keys | {ours: theirs}).items()),
    )


def describe(table: RecognisedTable, truth: Truth, link: Link, keys: dict[str, str]) -> None:
    """Note the keys of the join, and warn if they leave out a column that seems to belong there."""
    findings, declared, given = table.findings, table.declared, truth.options.on
    findings.note(
        "observations come from {truth}{version}, on {keys}",
        truth=truth.name,
        version=f" as of {truth.options.as_of}" if truth.options.as_of else "",
        keys=", ".join(x if x == y else f"{x}={y}" for x, y in keys.items()),
    )
    for column in (x for x in link.partial_keys if x not in keys):
        findings.warn(
            "only some files of {truth} have {column!r}, so the join leaves it out; give it to all "
            "of them, or name the columns to join on in `on`",
            truth=truth.name,
            column=column,
        )
    dates = list(filter(declared.is_date_forecast, truth.columns))
    is_undated = link.date is None and not {*dates} & {*keys.values()}
    if unjoined := _unjoined_dates(table, truth, keys):
        (findings.note if given else findings.warn)("{unjoined}", unjoined=unjoined)
    elif dates and is_undated and {*filter(vocabulary.is_horizon, table.names)} - {*keys}:
        findings.warn(
            "the forecasts have no target date, so the {date!r} of their observations is not "
            "checked; add one, such as the origin plus the horizon, as target_end_date",
            date=dates[0],
        )
    unused = [x for x in vocabulary.TARGET_DATES if x in table.names and x not in keys]
    vague = [x for x in vocabulary.DATES if x in keys and x != declared.date_column]
    if unused and vague and not (given or any(map(vocabulary.is_horizon, keys))):
        findings.warn(
            "the join is on {joined!r}, though the forecasts also have {column!r}; if that is "
            "the date of the observation, pair the two in `on`",
            joined=vague[0],
            column=unused[0],
        )
