"""An error quotes at most a line of the user's text."""

import numpy as np
import polars as pl
import pytest

import quantscore as qs
from quantscore import tables
from quantscore._cli.main import main
from quantscore.compat import scoringrules

LINE = 120
WORD, WORDS = "x" * 80_000, "x " * 40_000
ROWS = pl.DataFrame({"id": ["a", "b"], "y": 1.0, "q50": 1.0})
LONG_ROWS = pl.DataFrame({"id": 1, "quantile_level": [0.1, 0.9], "predicted": 1, "observed": 1})
OPTIONS = (
    "where by as_of method weights crossing output_type categories probability score fair "
    "baseline time independent clip transform scale season observed model unit quantiles members "
    "level sample encoding"
)
CALLS = {
    **{x: lambda text, x=x: tables.evaluate(ROWS, **{x: text}) for x in OPTIONS.split()},
    "an option's name": lambda text: tables.evaluate(ROWS, **{text: 1}),
    "a column in where": lambda text: tables.evaluate(ROWS, where=f'"{text}" > 0'),
    "a text in where": lambda text: tables.evaluate(ROWS, where=f"id = '{text}'"),
    "a cast in where": lambda text: tables.evaluate(ROWS, where=f"y > CAST('{text}' AS INT) + y"),
    "a column's name": lambda text: tables.evaluate(ROWS.rename({"q50": text})),
    "a cell": lambda text: tables.evaluate(ROWS.with_columns(q50=pl.lit(text))),
    "a level": lambda text: tables.evaluate(LONG_ROWS.with_columns(quantile_level=pl.lit(text))),
    "a choice": lambda text: qs.crps([1], [[1]], [0.5], method=text),
    "a flag": lambda text: qs.crps_ensemble([1], [[1]], fair=text),
    "a count": lambda text: qs.naive_scale([1, 2], season=text),
    "a number": lambda text: qs.crps([text], [[1]], [0.5]),
    "an estimator": lambda text: scoringrules.crps_ensemble(1, np.ones(2), estimator=text),
}


def assert_short(message):
    assert "x" * (LINE + 1) not in message
    assert len(message) < 1000


@pytest.mark.parametrize("text", [WORD, WORDS], ids=["a word", "words"])
@pytest.mark.parametrize("place", CALLS)
def test_long_text_is_cut(place, text):
    with pytest.raises((ValueError, TypeError)) as caught:
        CALLS[place](text)
    assert_short(str(caught.value))


def test_a_cut_quote_keeps_both_ends_and_the_remedy():
    with pytest.raises(ValueError, match=r"one of 'mean'.*got 'startx+\.\.\.x+end'$"):
        qs.crps([1], [[1]], [0.5], method=f"start{WORD}end")


@pytest.mark.parametrize(
    "flag", ["--where", "--method", "--season", "--clip", "--truth", "--output"]
)
def test_the_command_cuts_long_text(flag, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ROWS.write_csv("a.csv")
    try:
        code = main(["score", "a.csv", flag, WORD])
    except SystemExit as stopped:
        code = stopped.code
    assert code in (1, 2)
    assert_short(capsys.readouterr().err.partition("error:")[2])
