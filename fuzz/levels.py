"""The names of levels, one on each line after the first. That says where they stand.

They are the cells of a long table's column of levels after "long", the text of `--quantiles` after
"flag", and otherwise the names of a wide table's columns.
"""

from __future__ import annotations

import re

import polars as pl

from _support import STRETCH, refusals_allowed, table_of, text_of
from quantscore import tables
from quantscore._options import DECLARATIONS, Options
from quantscore.tables import _layouts
from quantscore.tables._diagnostics.findings import Findings
from quantscore.tables._layouts.layout import Header

SEEDS = [
    b"\nq0.1\nq0.5\nq0.9",
    b"\nq2_5\nq97_5\nmedian",
    b"\nrain_p10\nrain_p90\nrain_median\nrain",
    b"\n10%\n50 %\n97,5%",
    b"\n1e-05\n.5\n1.0",
    b"\nA-lo-80\nA-hi-80\nA-median\nB-q-10\nB_ql0.9",
    b"\ny_lower_0.9\ny_upper_0.9",
    b"\nLo 80\nHi 80\n95%_lower\nX95._upper",
    b"\nmember_1\nmember_2 (mm)\ncontrol",
    b"\nyhat\nyhat_lower\nyhat_upper",
    b"long\n0.1\n0,5\n9e-1",
    b"flag\nlow=0.1,high=0.9",
]
WORDS = ["quantile", "-lo-", "-hi-", "_lower_", "_upper_", "_ql", "median", "100", "e-", "nan"]
WORDS += [STRETCH, "9" * 100, "inf", "٣", "²", "İ", "ſ", "^", "$", "*", "model", "target", "_ahead"]  # noqa: RUF001
LONGEST_INPUT = 256


def _check_names(frame: pl.DataFrame) -> None:
    """Check that a column with a plain name, such as q0.25, is given no other level."""
    layout = _layouts.recognise(Header(table_of(frame), Options(), True, None, None, Findings()))
    for block in layout.blocks if layout.kind == "quantile" else ():
        for column, level in block.positions.items():
            if plain := re.fullmatch(r"q([0-9]+(\.[0-9]+)?)", column):
                assert level in (float(plain[1]), float(plain[1]) / 100), (column, level)


def check(data: bytes) -> None:
    place, *names = text_of(data).split("\n")
    quantiles = None
    if place == "long":
        levels = pl.Series("quantile_level", names, pl.String)
        frame = levels.to_frame().with_columns(id=1, predicted=1.0, observed=2.0)
    elif place == "flag":
        frame = pl.DataFrame({"y": [2.0], "low": [1.0], "high": [3.0]})
        try:
            quantiles = DECLARATIONS["quantiles"].from_text(",".join(names))
        except ValueError:  # The command shows this as a fault of usage.
            return
    else:
        frame = pl.DataFrame({name: [1.0] for name in ["y", *names]})
    with refusals_allowed():
        evaluation = tables.evaluate(frame, quantiles=quantiles)
        if not quantiles:
            _check_names(frame)
        for role in evaluation.columns.values():
            if role.startswith("quantile "):
                assert 0 <= float(role.split()[1]) <= 1, role
