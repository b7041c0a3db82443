"""An ensemble with a column per member: member_1 and so on, or those that `members` names."""

from __future__ import annotations

import re
from contextlib import suppress
from fnmatch import fnmatchcase

from quantscore._base.errors import TableError
from quantscore._base.messages import listed
from quantscore._options import column_key
from quantscore.tables._layouts import vocabulary
from quantscore.tables._layouts.layout import Block, Header, Layout

_WORDS = "member|mem|sample|draw|ens|ensemble|trace|reali[sz]ation|sim|simulation"
# A unit may follow, as in "member_1 (mm)".
_MEMBER = re.compile(rf"({_WORDS})[-_.#]*\d+(_?[(\[].*[)\]])?")
_LIKE_A_MEMBER = re.compile(
    r"(.*[-_.])?(control|ctrl|ctl|cf|hres|deterministic|unperturbed)([-_.(\[\d].*)?"
    rf"|(.*[-_.])?({_WORDS})[-_.#]*\d.*"
)


def _layout(columns: list[str], header: Header) -> Layout:
    """Make the layout of the members `columns`, and note any other column that looks like one."""
    layout = Layout("wide", "sample", [Block("", {x: place for place, x in enumerate(columns)})])
    others = (x for x in header.free if x not in (*columns, *(header.truth or ())))
    alike = [x for x in others if _LIKE_A_MEMBER.fullmatch(x) and header.table.holds_numbers(x)]
    if alike:
        layout.unused = dict.fromkeys(alike, "unused")
        header.findings.note(
            "columns {columns} are not taken for members; if they are, name all members with "
            "`members`",
            columns=listed(header.table.names[column] for column in alike),
        )
    return layout


def recognise(header: Header) -> Layout | None:
    columns = sorted(column for column in header.free if _MEMBER.fullmatch(column))
    columns = [column for column in columns if header.table.holds_numbers(column)]
    return _layout(columns, header) if len(columns) > 1 else None


def _matches(pattern: str, names: dict[str, str]) -> list[str]:
    """Return the columns that `pattern` names, or refuse it if a part of it names none."""
    found = {
        part: [x for x in names if x == part or fnmatchcase(x, part)]
        for part in map(column_key, pattern.split(","))
    }
    if "\\*" in found:  # `column_key` escapes a lone star.
        found["\\*"] = list(names)
    if all(found.values()):
        return [column for column in names if any(column in x for x in found.values())]
    with suppress(re.error):
        if columns := [x for x, name in names.items() if re.fullmatch(pattern, name, re.I)]:
            return columns
    raise TableError(
        "`members` has {part!r}, which matches none of the columns {columns}; write it as in "
        "'run_*,control'",
        part=next(part for part, columns in found.items() if not columns),
        columns=listed(names.values(), 30),
    )


def recognise_named(header: Header) -> Layout | None:
    if (pattern := header.options.members) is None:
        return None
    observed = () if header.options.observed else vocabulary.OBSERVED
    names = {x: name for x, name in header.free.items() if x not in observed}
    return _layout(_matches(pattern, names), header)
