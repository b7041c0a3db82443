"""The command's arguments. This loads nothing heavy, so that `--help` is quick and always works."""

from __future__ import annotations

import argparse
import re

from quantscore import __version__
from quantscore._input import options

_LAYOUTS = """\
layouts, recognised from the column names:
  wide       y or observed, beside q10, q0.1, p90 or 0.1; or x beside x_q10
  intervals  Model-lo-80 and Model-hi-80; or x_lower_0.9 and x_upper_0.9
  long       quantile_level (or sample_id), predicted and observed
  hubverse   output_type, output_type_id and value; or a hub's folder

examples:
  quantscore score forecasts.csv --by model,horizon --output scores.csv
  quantscore score 'runs/*.parquet' --truth actuals.csv --on date,store
  quantscore score my-hub --where "horizon >= 0" --baseline hub-baseline
"""


def _levels(text: str) -> dict[str, float]:
    try:
        return {item.rpartition("=")[0]: float(item.rpartition("=")[2]) for item in text.split(",")}
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected low=0.1,high=0.9; got {text!r}") from None


def parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser(prog="quantscore", description="Score probabilistic forecasts.")
    main.add_argument("--version", action="version", version=f"quantscore {__version__}")
    score = main.add_subparsers(required=True, metavar="COMMAND").add_parser(
        "score",
        help="rank the forecasts in files, folders or a hub",
        description="Score quantile or sample forecasts and rank their models. Lower is better.",
        epilog=_LAYOUTS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    score.add_argument(
        "paths", nargs="+", metavar="PATH", help="CSV or Parquet files, globs, folders or a hub"
    )
    add = score.add_argument_group("what to score").add_argument
    add("--truth", metavar="PATH", help="the observations, if the forecasts do not hold them")
    add(
        "--on",
        metavar="COL,COL=COL",
        help="the columns that join forecasts to truth (default: those they share)",
    )
    add("--where", metavar="SQL", help='keep the rows for which this holds, as in "horizon >= 0"')
    add(
        "--by",
        metavar="COL,COL",
        help="the groups (default: the model, and the target if there are several)",
    )
    add("--baseline", metavar="MODEL", help="add each model's skill relative to this one")
    add(
        "--method",
        choices=options.CRPS_METHODS,
        default="mean",
        help="of the CRPS; interpolated compares different levels (default: mean)",
    )
    add("--weights", metavar="COLUMN", help="weigh the forecasts by this column")
    add(
        "--crossing",
        choices=options.CROSSINGS,
        default="keep",
        help="what to do with crossed quantiles (default: keep)",
    )
    add(
        "--output-type",
        choices=("quantile", "sample"),
        default="quantile",
        help="which of a hub's rows to score (default: quantile)",
    )
    add = score.add_argument_group("results").add_argument
    add(
        "--output",
        metavar="FILE",
        help="every figure, as .csv, .parquet or .json; - for CSV on stdout",
    )
    add("--per-forecast", metavar="FILE", help="each forecast's scores, in the same formats")
    add("--plot", metavar="FILE", help="the overview figure, as .png, .svg or .pdf")
    add = score.add_argument_group("columns with other names").add_argument
    add("--observed", metavar="COLUMN", help="the observations")
    add("--model", metavar="COLUMN", help="the model; 'file' makes each file a model")
    add(
        "--unit",
        metavar="COL,COL",
        help="the columns that identify a forecast (default: all that are left)",
    )
    add("--quantiles", metavar="COL=LEVEL,...", type=_levels, help="the quantiles of a wide table")
    add("--level", metavar="COLUMN", help="the levels of a long table")
    add("--sample", metavar="COLUMN", help="the sample numbers of a long table")
    add("--predicted", metavar="COLUMN", help="the values of a long table")
    add = score.add_argument_group("reading").add_argument
    add("--encoding", metavar="NAME", help="of text files that are not Unicode, as in cp1251")
    add(
        "--date-format", metavar="FORMAT", help="of dates that have two readings, as in %%d/%%m/%%Y"
    )
    add("--scheduler", metavar="ADDRESS", help="spread the files over this Dask cluster")
    return main


def with_flags(message: str) -> str:
    """The library's messages name options in backticks; here they are flags."""
    return re.sub(r"`([a-z_]+)`", lambda name: "--" + name[1].replace("_", "-"), message)
