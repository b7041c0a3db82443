"""The account of a run that its report gives: what was read, what was left out, and the call."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from quantscore._base import urls
from quantscore._options import Options
from quantscore.tables._assemble import scaling
from quantscore.tables._io.sources import names_of
from quantscore.tables._run.pipeline import Request, Results


class Account(NamedTuple):
    """How a run came about, in plain text. `notes` has none of what `left_out` counts."""

    call: str
    sources: str
    source_count: int
    scale: str | None
    notes: list[str]
    warnings: list[str]
    left_out: dict[str, int]
    roles: dict[str, str]


def account_of(results: Results, call: str, speak: Callable[[str], str] = str) -> Account:
    """Give the account of a run that `call` made. `speak` words a message to match that call."""
    findings = results.outcome.findings
    return Account(
        call,
        names_of(results.sources),
        len(results.sources),
        scaling.describe(results.plan.options),
        list(map(speak, findings.notes)),
        list(map(speak, findings.all_warnings())),
        {speak(reason): omission.number for reason, omission in findings.omissions.items()},
        findings.roles,
    )


def python_call(request: Request) -> str:
    """Write out the Python call that made an evaluation. A frame is shown as its type."""

    def shown(given: Any) -> str:
        if isinstance(given, (list, tuple)) and not all(x is None or np.isscalar(x) for x in given):
            return "[" + ", ".join(map(shown, given[:3])) + (", ...]" if len(given) > 3 else "]")
        if isinstance(given, os.PathLike):
            return repr(os.fspath(given))
        is_frame = type(given).__module__.partition(".")[0] not in ("builtins", "numpy")
        is_frame &= not isinstance(given, urls.StorageOptions)
        return f"<{type(given).__name__}>" if is_frame else repr(given)

    arguments = [shown(x) for x in (request.forecasts, request.truth) if x is not None]
    for option in fields(Options):
        value = getattr(request.options, option.name)
        if value is not None and not (isinstance(value, (str, bool)) and value == option.default):
            arguments.append(f"{option.name}={shown(value)}")
    return urls.shown(f"quantscore.tables.evaluate({', '.join(arguments)})")
