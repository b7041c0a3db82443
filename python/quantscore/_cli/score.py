"""`quantscore score`."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

import polars as pl

from quantscore._base.errors import TableError
from quantscore._base.extras import needs_extra
from quantscore._base.files import StagedFiles, blamed_on, to_stdout
from quantscore._base.messages import Message, with_flags
from quantscore._cli import leaderboard, outputs
from quantscore._cli.arguments import OUTPUTS
from quantscore._options import DECLARATIONS, Options
from quantscore.tables._assemble.plan import Wanted
from quantscore.tables._leaderboard import display
from quantscore.tables._leaderboard.board import Leaderboard
from quantscore.tables._run import delivery
from quantscore.tables._run.account import account_of
from quantscore.tables._run.pipeline import Request, Results, run


def _limit_read_ahead() -> None:
    """Left alone, Polars may decode hundreds of megabytes of Parquet before they are scored."""
    kilobytes = 8192 * pl.thread_pool_size()
    os.environ.setdefault("POLARS_ROW_GROUP_PREFETCH_KBYTES_BUDGET", str(kilobytes))


@contextmanager
def _store_on_disk() -> Iterator[Callable[[pl.DataFrame], pl.LazyFrame]]:
    """Per-forecast scores wait in the temporary folder, and not in memory."""
    import tempfile

    with blamed_on("to the temporary folder, which TMPDIR sets"):
        folder, numbers = (
            tempfile.TemporaryDirectory(prefix="quantscore-", ignore_cleanup_errors=True),
            count(),
        )

    def store(frame: pl.DataFrame) -> pl.LazyFrame:
        path = Path(folder.name, f"{next(numbers)}.parquet")
        with blamed_on(f"to the temporary folder {folder.name}, which TMPDIR sets"):
            frame.write_parquet(path, compression="lz4")
        return pl.scan_parquet(path, glob=False, hive_partitioning=False)

    with folder:
        yield store


def _draw(board: Leaderboard, name: str, files: StagedFiles) -> TableError | None:
    """Save the overview. Its error is returned, as it is no reason to lose the other results."""
    from quantscore.plot._overview import overview_of

    try:
        figure = overview_of(board, None)
    except ValueError as error:
        return TableError(
            "there is no `plot`: {cause}; make fewer groups with `by` or `where`", cause=str(error)
        )
    with files.writing(name) as path:
        figure.savefig(path, format=Path(name).suffix.lower()[1:], dpi=150)
    return None


def _write(request: Request, results: Results, command: list[str]) -> TableError | None:
    """Write every file that was asked for. Return the error of any that could not be made."""
    wanted, board = request.outputs, results.board
    assert board is not None
    with StagedFiles(request.options.storage_options) as files:
        failure = _draw(board, wanted["plot"], files) if "plot" in wanted else None
        if "report" in wanted:
            from quantscore._report import page

            account = account_of(results, page.command_line(command), with_flags)
            with files.writing(wanted["report"]) as path:
                path.write_text(page.render(board, account), "utf-8", newline="")
        if "per_forecast" in wanted:
            outputs.write(delivery.lazy_per_forecast(results)[0], wanted["per_forecast"], files)
        if "pairwise" in wanted and board.pairwise is None:
            failure = TableError("there is no `pairwise`, as no forecast of a model was scored")
        elif "pairwise" in wanted:
            outputs.write(delivery.pairwise(request, results), wanted["pairwise"], files)
        if "output" in wanted:
            outputs.write(delivery.summary(request, results), wanted["output"], files)
    return failure


def score(arguments: Namespace, say: Callable[[str], None]) -> None:
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    options = {name: given[name] for name in DECLARATIONS if name in given}
    wanted = {name: given[name] for name in OUTPUTS if name in given}
    outputs.check(wanted)
    if "pairwise" in wanted and not options.keys() & {"time", "independent"}:
        raise TableError("`pairwise` tests each difference, so it needs `time` or `independent`")
    if "report" in wanted:
        with needs_extra("report"):
            import jinja2  # noqa: F401
    if wanted.keys() & {"plot", "report"}:
        outputs.prepare_to_draw()
    _limit_read_ahead()
    prints_table = "-" not in wanted.values()
    is_ranked = prints_table or bool(wanted.keys() & {"plot", "report"})
    needs = Wanted(True, "per_forecast" in wanted, "report" in wanted, is_ranked)
    request = Request(arguments.paths, arguments.truth, Options(**options), needs, outputs=wanted)
    request.scheduler, request.shows_progress = arguments.scheduler, sys.stderr.isatty()
    with ExitStack() as stack:
        if needs.per_forecast:
            request.store = stack.enter_context(_store_on_disk())
        results = run(request)
        board, findings = results.board, results.outcome.findings
        assert board is not None
        for note in findings.all_notes():
            say(note)
        if display.crps_is_wis(board):
            say("at these levels, crps is the weighted interval score (WIS) of the forecast hubs")
        for warning in findings.all_warnings():
            say(Message("warning: {warning}", warning=warning))
        failure = _write(request, results, arguments.command)
    if prints_table:
        encoding, text = sys.stdout.encoding or "utf-8", leaderboard.render(board)
        with to_stdout():
            print(text.encode(encoding, "backslashreplace").decode(encoding))
    if failure:
        raise failure
