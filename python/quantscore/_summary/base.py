"""What `Summary` and `EnsembleSummary` have in common: groups, counts, adding and pickling."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeAlias, TypeVar

import numpy as np

from quantscore._base.formats import require_known_format
from quantscore._base.types import Array, Clip, Floats, Transform
from quantscore._input.scaling import AS_GIVEN, Scaling
from quantscore._summary import spread_pit
from quantscore._summary.table import SumsTable

if TYPE_CHECKING:
    from typing_extensions import Self

# A number, or an array with one per group: only the call that made the summary tells which.
PerGroup: TypeAlias = Any
SumsT = TypeVar("SumsT", bound=SumsTable, covariant=True)

_GROUPS_SHOWN = 10


class BaseSummary(ABC, Generic[SumsT]):
    """A table of sums, the scale that they are on, and the figures that every kind of it has."""

    # The format of a pickle that this release writes. It reads all earlier ones too.
    _STATE_VERSION: ClassVar[int]
    _FIGURES_SHOWN: ClassVar[tuple[str, ...]]

    _sums: SumsT
    _scaling: Scaling

    @abstractmethod
    def _crps(self) -> Floats:
        """Return the mean CRPS of each group."""

    @abstractmethod
    def _require_same_settings(self, other: Self) -> None:
        """Raise a ValueError if the sums of `other` mean something else than these."""

    @abstractmethod
    def _describe_settings(self) -> str:
        """Return the start of the repr, such as the number of levels."""

    @abstractmethod
    def _settings(self) -> dict[str, Any]:
        """Return what a pickle needs beside the sums, the groups and the scale."""

    @abstractmethod
    def _restore(self, state: dict[str, Any]) -> None:
        """Set the sums and the settings from the state of a pickle."""

    def _shaped(self, per_group: Array) -> PerGroup:
        if self._sums.groups is not None:
            return per_group
        return per_group[0] if per_group.ndim > 1 else per_group.item()

    def _mean(self, name: str) -> PerGroup:
        return self._shaped(self._sums.mean(name))

    def _count(self, name: str) -> PerGroup:
        return self._shaped(self._sums[name].astype(np.int64))

    @property
    def clip(self) -> Clip | None:
        """The lowest and highest value that y and the forecasts were clipped to, or None."""
        return self._scaling.clip

    @property
    def transform(self) -> Transform | None:
        """The transform whose scale the figures are on, or None."""
        return self._scaling.transform

    @property
    def groups(self) -> list[Any] | None:
        """The sorted labels of `by`, or None."""
        return None if self._sums.groups is None else list(self._sums.groups)

    @property
    def n(self) -> PerGroup:
        """How many forecasts were scored."""
        return self._count("n")

    @property
    def n_missing(self) -> PerGroup:
        """How many were not, because y, a forecast value, the weight or the scale is missing."""
        return self._count("n_missing")

    @property
    def scaled_crps(self) -> PerGroup:
        """Σ CRPS / Σ|y|, the mean weighted quantile loss; NaN when Σ|y| is 0."""
        size = self._sums.mean("abs_y")
        with np.errstate(invalid="ignore", over="ignore"):
            return self._shaped(self._crps() / np.where(size == 0, np.nan, size))

    @property
    def calibration_error(self) -> PerGroup:
        """The Kolmogorov–Smirnov distance of the PIT of `pit_histogram` from the uniform."""
        cells = self._sums.levels.values, self._sums.mean("pit_mass")
        return self._shaped(spread_pit.distance_from_uniform([cells]))

    def __add__(self, other: Self) -> Self:
        if not isinstance(other, type(self)):
            return NotImplemented
        self._require_same_settings(other)
        self._scaling.require_same(other._scaling)
        if (self._sums.groups is None) != (other._sums.groups is None):
            raise ValueError("cannot add summaries with and without groups; pass `by` to both")
        return with_sums(self, self._sums.merged(other._sums))

    def __radd__(self, other: int) -> Self:
        """Lets `sum` start from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": self._STATE_VERSION,
            **self._settings(),
            "groups": self.groups,
            **self._scaling._asdict(),
            # Lists, not arrays, whose pickles do not open under every version of NumPy.
            "sums": {name: sums.tolist() for name, sums in self._sums.named().items()},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        require_known_format(self, state.get("version"), self._STATE_VERSION)
        self._restore(state)
        # The first format of a Summary has no scale.
        self._scaling = Scaling(**{key: state[key] for key in Scaling._fields if key in state})

    def __repr__(self) -> str:
        names = self._FIGURES_SHOWN
        columns = [np.atleast_1d(getattr(self, name))[:_GROUPS_SHOWN].tolist() for name in names]
        lines = [", ".join(map(_show, names, line)) for line in zip(*columns, strict=True)]
        head = f"{type(self).__name__}({self._describe_settings()}"
        if self._scaling != AS_GIVEN:
            head += f", {self._scaling}"
        if (groups := self._sums.groups) is None:
            return f"{head}, {lines[0]})"
        lines = [f"{label!r}: {line}" for label, line in zip(groups, lines, strict=False)]
        more = ["..."] if len(groups) > _GROUPS_SHOWN else []
        return "\n  ".join([f"{head}, {len(groups)} groups", *lines, *more]) + ")"


SummaryT = TypeVar("SummaryT", bound=BaseSummary[Any])


def _show(name: str, value: float) -> str:
    return f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value}"


def sums_of(summary: BaseSummary[SumsT]) -> SumsT:
    """Return the sums behind `summary`, for code that pools or regroups them."""
    return summary._sums


def with_sums(summary: SummaryT, sums: SumsTable) -> SummaryT:
    """Return a summary with the settings and the scale of `summary`, and with other sums."""
    other = object.__new__(type(summary))
    vars(other).update(vars(summary), _sums=sums)
    return other
