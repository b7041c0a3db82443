"""Reads a hubverse hub's configuration, in any version of its schemas, into a `Declared`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple
from urllib.parse import unquote

from quantscore._base.errors import TableError
from quantscore._base.text import has_surrogates
from quantscore._options import column_key
from quantscore.tables._io.remote import Place, is_file
from quantscore.tables._layouts.declared import ROUND, Classes, Declared, TargetData, Task

_TYPES = {dict: "an object", list: "a list", str: "text", bool: "true or false"}
# The first schemas say categorical for nominal, and for pmf too.
_UNORDERED = ("nominal", "compositional", "categorical")
_ORDERED = ("continuous", "discrete", "date", "binary", "ordinal")
_LONGEST_CHAIN = 20
_MOST_READ = {"objects": 100_000, "listed values": 5_000_000}


class Field(NamedTuple):
    """A value in a JSON file, with its place there for messages. One that is absent is None.

    All fields of a file share `amounts_read`, since with $ref a small file can stand for any size.
    """

    value: Any
    place: str
    file: Place
    document: Any
    amounts_read: Counter[str]

    def _count(self, what: str, amount: int) -> None:
        self.amounts_read[what] += amount
        if self.amounts_read[what] > _MOST_READ[what]:
            raise TableError(
                "this is past the limit of {limit:,} {what}, counting each use of a $ref; keep "
                "only the rounds that are to be scored",
                limit=_MOST_READ[what],
                what=what,
            ).within(str(self.file))

    def refusal(self, expected: str) -> TableError:
        return TableError(
            "{place} must be {expected}, but is {value!r:.60}; mend it",
            place=self.place.lstrip("."),
            expected=expected,
            value=self.value,
        ).within(str(self.file))

    def typed(self, kind: type) -> Any:
        """Return the value, which must be None or of the type `kind`."""
        if not (self.value is None or isinstance(self.value, kind)):
            raise self.refusal(_TYPES[kind])
        return self.value

    def _child(self, value: Any, step: str) -> Field:
        """Return a field within this one, after following any $ref to another part of the file."""
        child = self._replace(value=value, place=self.place + step)
        for _ in range(_LONGEST_CHAIN):
            if not (isinstance(value, dict) and "$ref" in value):
                return child._replace(value=value)
            file, _, pointer = str(value["$ref"]).partition("#/")
            value = None if file else self.document
            for part in unquote(pointer).split("/"):
                items = enumerate(value) if isinstance(value, list) else ()
                self._count("listed values", len(value) if isinstance(value, list) else 1)
                found = value if isinstance(value, dict) else {str(x): y for x, y in items}
                value = found.get(part.replace("~1", "/").replace("~0", "~"))
            if value is None:
                break
        raise child.refusal("a $ref that leads to a value in this file")

    def get(self, *names: str) -> Field:
        """Return the first of the members `names` that this object has."""
        members = self.typed(dict) or {}
        name = next((name for name in names if name in members), names[0])
        return self._child(members.get(name), f".{name}")

    def members(self) -> dict[str, Field]:
        self._count("objects", len(self.typed(dict) or ()))
        return {column_key(name): self.get(name) for name in self.typed(dict) or ()}

    def elements(self) -> list[Field]:
        self._count("objects", len(self.typed(list) or ()))
        return [self._child(x, f"[{place}]") for place, x in enumerate(self.typed(list) or ())]

    def columns(self) -> tuple[str, ...]:
        return tuple(column_key(each.typed(str)) for each in self.elements())

    def labels(self) -> tuple[str, ...]:
        """Return a list of plain values as text. R saves a list of one as its bare value."""
        if self.value is None:
            return ()
        values = self.value if isinstance(self.value, list) else [self.value]
        self._count("listed values", len(values))
        if any(isinstance(value, (dict, list)) for value in values):
            raise self.refusal("a list of numbers or texts")
        labels = tuple("NA" if value is None else str(value) for value in values)
        if has_surrogates("".join(labels)):  # JSON can spell half of a character, as in \ud800.
            raise self.refusal("valid Unicode")
        return labels


def configuration(root: Place, name: str) -> Field:
    """Read one JSON file of the hub's configuration. A missing file counts as empty."""
    path, document = root / "hub-config" / name, {}
    if is_file(path):
        import json

        try:
            document = dict(json.loads(path.read_text("utf-8-sig")))
        except (ValueError, TypeError, RecursionError) as error:
            problem = TableError("this is not a JSON object ({cause}); mend it", cause=str(error))
            raise problem.within(str(path)) from None
    return Field(document, "", path, document, Counter())


def _allowed(values: Field) -> tuple[str, ...]:
    return tuple(dict.fromkeys(values.get("required").labels() + values.get("optional").labels()))


def _without_missing(classes: tuple[str, ...]) -> tuple[str, ...]:
    """Drop null and "NA", which in a table mean that a row has no class."""
    return tuple(name for name in classes if name.strip() != "NA")


def _classes(task: Field, target_type: Field) -> Classes | None:
    ids = task.get("output_type").get("pmf", "categorical").get("output_type_id", "type_id")
    if not (names := _without_missing(_allowed(ids))):
        return None
    if target_type.value in _UNORDERED:
        return Classes(names, False)
    if target_type.value not in (None, *_ORDERED):
        raise target_type.refusal("a type of the schema, such as ordinal or nominal")
    # Two lists do not say how their classes interleave. Two classes score alike in either order.
    required = _without_missing(ids.get("required").labels())
    is_split = 0 < len(required) < len(names) and len(names) > 2
    return Classes(names, None if is_split else True)


def _tasks(task: Field, round_name: str | None) -> Iterator[Task]:
    """Yield a `Task` for each target of a modelling task."""
    allowed = {x: _allowed(ids) or ("NA",) for x, ids in task.get("task_ids").members().items()}
    allowed = ({ROUND: (round_name,)} if round_name else {}) | allowed
    for target in task.get("target_metadata").elements():
        keys = {x: value.labels() for x, value in target.get("target_keys").members().items()}
        if "model_id" in keys:
            raise target.get("target_keys").refusal("keyed by task ids, and not by model_id")
        units = target.get("target_units").typed(str) or ""
        yield Task(
            keys, allowed, _classes(task, target.get("target_type")), "proportion" in units.lower()
        )


def _target_data(config: Field, name: str) -> TargetData:
    own = config.get(name)
    unit = own.get("observable_unit").columns() or config.get("observable_unit").columns()
    return TargetData(unit, tuple(own.get("non_task_id_schema").members()))


def read(root: Place) -> Declared:
    """Return what the hub at `root` declares, or refuse a field that cannot be understood."""
    config, data = configuration(root, "tasks.json"), configuration(root, "target-data.json")
    tasks: list[Task] = []
    columns, names, derived = [], [], config.get("derived_task_ids").columns()
    for each in config.get("rounds").elements():
        round_id = each.get("round_id").typed(str)
        is_named = each.get("round_id_from_variable").typed(bool) is False
        if is_named and not round_id:
            raise each.get("round_id").refusal("the name of the round")
        if round_id:
            columns.append(ROUND if is_named else column_key(round_id))
            names += [round_id] if is_named else []
        derived += each.get("derived_task_ids").columns()
        for task in each.get("model_tasks").elements():
            tasks += _tasks(task, round_id if is_named else None)
    date = data.get("date_col").typed(str)
    return Declared(
        tuple(tasks),
        tuple(dict.fromkeys(columns)),
        tuple(names),
        derived,
        column_key(date) if date else None,
        _target_data(data, "oracle-output"),
        _target_data(data, "time-series"),
    )
