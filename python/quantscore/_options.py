"""The options of `quantscore.tables`. Each is declared once, as a keyword and as a flag.

This stands outside that package so that the command's help needs no Polars.
"""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from quantscore._base.errors import TableError
from quantscore._base.messages import listed, named, quoted
from quantscore._base.text import has_surrogates
from quantscore._base.types import Clip, Crossing, CrpsMethod, Transform
from quantscore._base.urls import StorageOptions
from quantscore._input import options as checks
from quantscore._input.scaling import TRANSFORMS, read_scaling

_PATTERN = re.compile(r"\*|\^.*\$", re.DOTALL)


def column_key(name: object) -> str:
    """The form in which column names are compared: letter case and spacing do not count.

    A name that Polars would take for a pattern gets a backslash, which `unescaped` takes off.
    """
    key = re.sub(r"\s+", "_", str(name).strip("\ufeff \t\xa0")).lower()
    return "\\" + key if _PATTERN.fullmatch(key) else key


def unescaped(key: str) -> str:
    return key[1:] if key.startswith("\\") and _PATTERN.fullmatch(key[1:]) else key


def _items(option: str, given: Any) -> list[Any]:
    if isinstance(given, str):
        return [item for item in given.split(",") if item.strip()]
    if not isinstance(given, Iterable):
        raise TypeError(f"{option} must be a name or a list of names; got {quoted(given)}")
    return list(given)


def _column(option: str, given: Any) -> str:
    if isinstance(given, (list, tuple, set, Mapping)):
        raise TypeError(f"{option} must name one column; got {quoted(given)}")
    return column_key(given)


def _columns(option: str, given: Any) -> list[str]:
    return list(dict.fromkeys(map(column_key, _items(option, given))))


def _mapping(option: str, pairs: Iterable[tuple[str, Any]]) -> dict[str, Any] | None:
    mapping: dict[str, Any] = {}
    for column, value in pairs:
        if mapping.setdefault(column, value) != value:
            raise TableError(
                "{option} gives {column!r} twice, as {both}; keep one",
                option=named(option),
                column=column,
                both=listed([mapping[column], value]),
            )
    return mapping or None


def _column_pairs(option: str, given: Any) -> dict[str, str] | None:
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        items = map(str, _items(option, given))
        pairs = [(item.partition("=")[0], item.rpartition("=")[2]) for item in items]
    return _mapping(option, ((column_key(ours), column_key(theirs)) for ours, theirs in pairs))


def _column_levels(option: str, given: Any) -> dict[str, float] | None:
    pairs = list(given.items()) if isinstance(given, Mapping) else given
    try:
        levels = [(column_key(column), float(level)) for column, level in pairs]
    except (TypeError, ValueError):
        raise TableError(
            "`quantiles` must give each column its one level, as in {{'low': 0.1, 'high': 0.9}}; "
            "got {given!r:.80}. Spread a column of lists over a column per level first",
            given=given,
        ) from None
    return _mapping(option, levels)


def _pattern(option: str, given: Any) -> str:
    return given if isinstance(given, str) else ",".join(map(str, _items(option, given)))


def _conditions(option: str, given: Any) -> list[str] | None:
    conditions = list(given) if isinstance(given, (list, tuple)) else [given]
    if not all(isinstance(condition, str) for condition in conditions):
        raise TypeError(f'{option} must be SQL, such as "horizon >= 0"; got {given!r}')
    return [condition for condition in conditions if condition] or None


def _classes(option: str, given: Any) -> list[str]:
    classes = [str(item).strip() for item in _items(option, given)]
    if len(set(classes)) < max(2, len(classes)):
        raise TableError(
            "`categories` must list two classes or more, each once; got {got}", got=listed(classes)
        )
    return classes


def _refuse_undecoded(option: str, given: Any) -> None:
    """Refuse text with a surrogate, which is how Python keeps an argument's undecodable byte."""
    for text in given if isinstance(given, (list, tuple)) else [given]:
        if isinstance(text, str) and has_surrogates(text):
            raise TableError(
                "{option} has {text!r}, which is not valid Unicode; write it in UTF-8",
                option=named(option),
                text=text,
            )


def _flag(option: str, given: Any) -> bool:
    checks.check_flag(option, given)
    return bool(given)


def _encoding(option: str, given: Any) -> str:
    try:
        codecs.lookup(given)
    except LookupError:
        raise TableError("encoding {name!r} is unknown; try 'cp1252'", name=given) from None
    return str(given)


def _day(option: str, given: Any) -> str:
    from datetime import date

    try:
        return date.fromisoformat(str(given).removesuffix(" 00:00:00")).isoformat()
    except ValueError:
        raise TableError(
            "{option} must be a date such as 2026-02-01; got {given!r}",
            option=named(option),
            given=given,
        ) from None


def _levels_from_text(text: str) -> list[tuple[str, float]]:
    try:
        return [(x.rpartition("=")[0], float(x.rpartition("=")[2])) for x in text.split(",")]
    except ValueError:
        raise ValueError(f"expected low=0.1,high=0.9; got {quoted(text)}") from None


def _clip_from_text(text: str) -> Clip:
    try:
        low, high = (None if x.strip() in ("", "None") else float(x) for x in text.split(","))
    except ValueError:
        raise ValueError(
            f"expected LOW,HIGH, or 0, for a lower limit alone; got {quoted(text)}"
        ) from None
    return low, high


def _storage_options(option: str, given: Any) -> StorageOptions:
    try:
        return StorageOptions(given)
    except (TypeError, ValueError):
        raise TypeError(f"{option} must be a dict, as in {{'anon': True}}") from None


def _storage_option_from_text(text: str) -> list[tuple[str, Any]]:
    """Read KEY=VALUE. The value is text, unless it is true, false or a JSON object."""
    import json

    key, equals, value = text.partition("=")
    value = value.lower() if value.lower() in ("true", "false") else value
    with suppress(ValueError):
        if equals:
            is_json = value in ("true", "false") or value.startswith("{")
            return [(key, json.loads(value) if is_json else value)]
    raise ValueError("expected KEY=VALUE, where a value that starts with { is JSON")


def _names_from_text(text: str) -> list[str]:
    return _items("", text)


class Declaration(NamedTuple):
    """How an option is shown and read.

    `read` checks a keyword's value and gives its one form. `from_text` makes such a value of a
    flag's text; if that is a list, the lists of a repeated flag add up.
    """

    section: str
    metavar: str | None
    help: str
    read: Callable[[str, Any], Any] | None = None
    from_text: Callable[[str], Any] = str
    choices: tuple[str, ...] | None = None


WHAT, COMPARING, SCALE = "what to score", "comparing models", "the scale of the scores"
NAMES, READING = "columns with other names", "reading"


def _option(*declared: Any, default: Any = None, **more: Any) -> Any:
    return field(default=default, metadata={"declaration": Declaration(*declared, **more)})


def _one_column(section: str, help: str) -> Any:
    return _option(section, "COLUMN", help, _column)


def _several_columns(section: str, help: str) -> Any:
    return _option(section, "COL,COL", help, _columns, _names_from_text)


@dataclass
class Options:
    """What the user asks of a run. Column names are held as `column_key` gives them."""

    on: dict[str, str] | None = _option(
        WHAT,
        "COL,COL=COL",
        "the columns that join forecasts to truth (default: those they share)",
        _column_pairs,
        _names_from_text,
    )
    as_of: str | None = _option(
        WHAT, "DATE", "use the truth as it stood on this day (default: its latest version)", _day
    )
    where: list[str] | None = _option(
        WHAT,
        "SQL",
        'keep the rows for which this holds, as in "horizon >= 0"',
        _conditions,
        lambda text: [text],
    )
    by: list[str] | None = _several_columns(
        WHAT, "the groups (default: the model, and the target if there are several)"
    )
    method: CrpsMethod = _option(
        WHAT,
        None,
        "of the CRPS; interpolated compares different levels (default: mean)",
        default="mean",
        choices=checks.CRPS_METHODS,
    )
    weights: str | None = _one_column(WHAT, "weigh the forecasts by this column")
    crossing: Crossing = _option(
        WHAT,
        None,
        "what to do with crossed quantiles (default: keep)",
        default="keep",
        choices=checks.CROSSINGS,
    )
    output_type: str = _option(
        WHAT,
        "TYPE",
        "the kind of forecast: quantile (the default), sample, pmf, cdf, mean or median",
        default="quantile",
    )
    categories: list[str] | None = _option(
        WHAT, "A,B,C", "the classes of pmf forecasts, in their order", _classes, _names_from_text
    )
    probability: list[str] | None = _several_columns(
        WHAT, "score this column as the probability of an event; several are several models"
    )
    score: str | None = _one_column(WHAT, "take this column as scores that are already worked out")
    fair: bool = _option(
        WHAT,
        None,
        "give samples and paths the fair score, whatever their number",
        _flag,
        default=False,
    )
    joint: str | None = _one_column(WHAT, "score each sample's path along this column")

    baseline: Any = _option(COMPARING, "MODEL", "add each model's skill relative to this one")
    time: str | None = _one_column(
        COMPARING, "add intervals to the skill, with this column's dates as the periods"
    )
    independent: str | None = _one_column(
        COMPARING, "add intervals to the skill, taking this column's series as unrelated"
    )
    across: str | None = _one_column(
        COMPARING, "rank by win rate and skill score over this column's tasks; needs a baseline"
    )

    clip: Clip | None = _option(
        SCALE,
        "LOW,HIGH",
        "clip forecasts and observations first; either end may be empty",
        lambda _, given: read_scaling(given, None).clip,
        _clip_from_text,
    )
    transform: Transform | None = _option(
        SCALE, None, "then score on this scale", choices=TRANSFORMS
    )
    scale: str | None = _one_column(SCALE, "then divide each forecast by this column")
    history: Any = _option(
        SCALE,
        "PATH",
        "or divide by each series' naive error in this table of its past",
        from_text=lambda text: [text],
    )
    season: int | None = _option(
        SCALE, "N", "the lag of that naive forecast (default: 1)", checks.count, int
    )
    cutoff: str | None = _one_column(SCALE, "end each forecast's past at this column's date")

    observed: str | None = _one_column(NAMES, "the observations")
    model: str | None = _one_column(NAMES, "the model; 'file' or 'folder' takes it from the path")
    unit: list[str] | None = _several_columns(
        NAMES, "the columns that identify a forecast (default: all that are left)"
    )
    quantiles: dict[str, float] | None = _option(
        NAMES, "COL=LEVEL,...", "the quantiles of a wide table", _column_levels, _levels_from_text
    )
    members: str | None = _option(
        NAMES, "PATTERN", "the members of a wide table, as in 'run_*,control'", _pattern
    )
    level: str | None = _one_column(NAMES, "the levels, or classes, of a long table")
    sample: str | None = _one_column(NAMES, "the sample numbers of a long table")
    predicted: str | None = _one_column(NAMES, "the values of a long table, or a point forecast")

    encoding: str | None = _option(
        READING, "NAME", "of text files that are not Unicode, as in cp1251", _encoding
    )
    date_format: str | None = _option(
        READING, "FORMAT", "of dates that have two readings, as in %d/%m/%Y"
    )

    storage_options: StorageOptions | None = _option(
        READING,
        "KEY=VALUE",
        "for the store behind a URL, as in anon=true; may be repeated",
        _storage_options,
        _storage_option_from_text,
    )

    def __post_init__(self) -> None:
        for name, declared in DECLARATIONS.items():
            value = getattr(self, name)
            if name in _FREE_TEXTS:
                _refuse_undecoded(name, value)
            if declared.choices and (value is not None or name != "transform"):
                checks.check_choice(name, value, declared.choices)
            if declared.read and value is not None:
                setattr(self, name, declared.read(name, value))
        for first, second in _EITHER_OR:
            if getattr(self, first) is not None and getattr(self, second) is not None:
                raise TableError("set {a} or {b}, not both", a=named(first), b=named(second))
        if self.season is not None and self.history is None:
            raise TableError("`season` is the lag within `history`; give that too")
        if self.cutoff is not None and self.history is None:
            raise TableError("`cutoff` says where `history` ends; give that too")
        if self.across is not None and self.baseline is None:
            raise TableError(
                "`across` divides each task's scores by those of a `baseline`; name one"
            )
        if self.across is not None and self.across in (self.by or ()):
            raise TableError("`across` pools its column's tasks, so leave that column out of `by`")

    @property
    def period(self) -> str | None:
        """The column whose values are the periods of the intervals."""
        return self.time or self.independent

    @property
    def pairs_models(self) -> bool:
        """Whether there is to be a relative skill."""
        return self.across is None and (self.baseline is not None or self.period is not None)


# Any other text is a choice or a column's name, which is checked as such, or else a path.
_FREE_TEXTS = ("where", "categories", "baseline", "encoding", "date_format")
_EITHER_OR = (
    ("time", "independent"),
    ("across", "time"),
    ("across", "independent"),
    ("scale", "history"),
    *(("score", other) for other in ("probability", "quantiles", "level", "sample", "predicted")),
    ("probability", "quantiles"),
    ("probability", "level"),
    ("probability", "sample"),
    *(("members", other) for other in ("score", "probability", "quantiles", "level", "sample")),
)
DECLARATIONS: dict[str, Declaration] = {x.name: x.metadata["declaration"] for x in fields(Options)}
