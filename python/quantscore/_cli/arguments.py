"""The command's arguments. This loads nothing heavy, so that `--help` is quick and always works."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from quantscore import __version__
from quantscore._base import urls
from quantscore._base.messages import abridged, flag, quoted
from quantscore._input.options import check_choice
from quantscore._options import DECLARATIONS, READING, WHAT

_LAYOUTS = """\
layouts, recognised from the column names:
  wide       y or observed, beside q10, q0.1, p90 or 0.1; or x beside x_q10
  intervals  Model-lo-80 and Model-hi-80; or x_lower_0.9 and x_upper_0.9
  ensemble   member_1, member_2 and so on
  long       quantile_level (or sample_id), predicted and observed
  hubverse   output_type, output_type_id and value; or a hub's folder
  older hub  type, quantile and value, in a folder per model

examples:
  quantscore score forecasts.csv --by model,horizon --output scores.csv
  quantscore score 'runs/*.parquet' --truth actuals.csv --on date,store
  quantscore score my-hub --baseline hub-baseline --time reference_date --report hub.html
"""
OUTPUTS = {
    "output": "every figure, as .csv, .parquet or .json; - for CSV on stdout",
    "per_forecast": "each forecast's scores, in the same formats",
    "pairwise": "each two models compared, in the same formats; needs --time or --independent",
    "plot": "the overview figure, as .png, .svg or .pdf",
    "report": "a page to share, as .html",
}


class _Parser(argparse.ArgumentParser):
    """A parser whose errors do not repeat a long argument in full."""

    def error(self, message: str) -> NoReturn:
        super().error(abridged(message))


class _Accumulate(argparse.Action):
    """The lists of a repeated flag add up. Any other may only be repeated with the same value."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, value: Any, *_: Any
    ) -> None:
        before = getattr(namespace, self.dest)
        if isinstance(before, list):
            value = before + value
        elif before not in (None, value):
            raise argparse.ArgumentError(
                self, f"given twice, as {quoted(before)} and {quoted(value)}; keep one"
            )
        setattr(namespace, self.dest, value)


def _with_own_errors(from_text: Callable[[str], Any]) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        try:
            return from_text(text)
        except (ValueError, ImportError) as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return read


def _output_type(text: str) -> str:
    from quantscore.tables._kinds import output_types

    check_choice("it", text, tuple(output_types()))
    return text


def parser() -> argparse.ArgumentParser:
    main = _Parser(prog="quantscore", description="Score probabilistic forecasts.")
    main.add_argument("--version", action="version", version=f"quantscore {__version__}")
    score = main.add_subparsers(required=True, metavar="COMMAND").add_parser(
        "score",
        help="rank the forecasts in files, folders or a hub",
        description="Score forecasts and rank their models. Lower is better.",
        epilog=_LAYOUTS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    score.add_argument(
        "paths",
        nargs="+",
        metavar="PATH",
        help="CSV or Parquet files, globs, folders or a hub, also as URLs",
    )
    titles = dict.fromkeys([WHAT, "results", *(x.section for x in DECLARATIONS.values())])
    sections = {title: score.add_argument_group(title) for title in titles}

    def add(section: str, option: str, metavar: str | None, help: str, **more: Any) -> None:
        sections[section].add_argument(
            flag(option),
            dest=option,
            metavar=metavar,
            help=help.replace("%", "%%"),
            action=_Accumulate,
            **more,
        )

    add(
        WHAT,
        "truth",
        "PATH",
        "the observations, if the forecasts do not hold them",
        type=lambda x: [x],
    )
    for option, (section, metavar, help, _, from_text, choices) in DECLARATIONS.items():
        if option == "fair":
            sections[section].add_argument(flag(option), action="store_true", help=help)
            continue
        read = _with_own_errors(_output_type if option == "output_type" else from_text)
        add(section, option, metavar, help, type=read, choices=choices)
    for option, help in OUTPUTS.items():
        add("results", option, "FILE", help)
    add(READING, "scheduler", "ADDRESS", "spread the files over this Dask cluster")
    return main


def _shown(argv: list[str]) -> list[str]:
    """Return the arguments as a report may show them, without keys, tokens or signed queries."""
    shown = []
    for before, text in zip(["", *argv], argv, strict=False):
        kept = 1 if before == "--storage-option" else 2 * text.startswith("--storage-option=")
        shown.append("=".join([*text.split("=")[:kept], urls.HIDDEN]) if kept else urls.shown(text))
    return shown


def parse(argv: list[str]) -> argparse.Namespace:
    """argparse would take the -1,5 of `--clip -1,5` for a flag."""
    given, argv = argv, list(argv)
    for place in reversed(range(len(argv) - 1)):
        if argv[place] == "--clip":
            argv[place : place + 2] = [f"--clip={argv[place + 1]}"]
    arguments, unknown = parser().parse_known_args(argv, argparse.Namespace(command=_shown(given)))
    if unknown:  # argparse would repeat their values, which may be secrets.
        flags = [text.partition("=")[0] for text in unknown if text.startswith("-")]
        parser().error(f"unrecognized arguments: {' '.join(flags or _shown(unknown))}")
    return arguments
