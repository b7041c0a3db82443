"""A table whose layout is known, and the place where everything found in it is collected."""

from __future__ import annotations

from quantscore.tables import _layouts
from quantscore.tables._assemble.join_check import SharedObservations
from quantscore.tables._assemble.repeats import RepeatSample
from quantscore.tables._diagnostics import facts
from quantscore.tables._io.keys import ClassNames
from quantscore.tables._layouts.layout import Header, declared_by, require


class RecognisedTable:
    """An open table with its layout. `names` are the identifiers that its forecasts will have.

    `findings`, `shared_observations`, `repeats` and `class_names` grow as the table is read. The
    last has the label behind each number that stands for a class or a sample.
    """

    def __init__(self, header: Header, *, is_one_of_several: bool) -> None:
        self.table, self.hub, self.findings = header.table, header.hub, header.findings
        self.declared = declared_by(header.hub)
        self.layout = _layouts.recognise(header)
        self.names = [*self.layout.identifiers, *filter(None, [self.layout.label])]
        self.shared_observations = SharedObservations()
        self.repeats = RepeatSample()
        self.class_names = ClassNames()
        self.is_one_of_several = is_one_of_several
        # The files of a hub may differ in their columns.
        self.may_lack_columns = self.layout.has_optional_identifiers and is_one_of_several

    @property
    def source(self) -> str:
        return self.table.sources[0].name

    def record(self, *found: object) -> None:
        """Record facts about this table for the checks at the end of the run."""
        self.findings.record(*found, source=self.source)

    def require(self, column: str, present: list[str], option: str) -> None:
        """Refuse an option whose column is missing. If another file may have it, that waits."""
        if self.may_lack_columns:
            offered = (facts.OfferedColumn(option, name) for name in present)
            self.record(facts.WantedColumn(option, column), *offered)
        else:
            require(column, present, option)
