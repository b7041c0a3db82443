"""`quantscore score`."""

from __future__ import annotations

import os
import sys
import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import fields
from functools import partial
from itertools import count
from pathlib import Path

import polars as pl

from quantscore._cli import leaderboard, outputs
from quantscore.tables._api import joined_scores
from quantscore.tables._options import Options
from quantscore.tables._pipeline import Run
from quantscore.tables._report.leaderboard import Results
from quantscore.tables._task import Partial, score_source


def _limit_read_ahead() -> None:
    """Left alone, Polars may decode hundreds of megabytes of Parquet before they are scored."""
    kilobytes = 8192 * pl.thread_pool_size()
    os.environ.setdefault("POLARS_ROW_GROUP_PREFETCH_KBYTES_BUDGET", str(kilobytes))


def _status(text: str) -> None:
    """Overwrites the last status, on a terminal only."""
    if sys.stderr.isatty():
        print(f"\r{text:<60}\r", end="", file=sys.stderr, flush=True)


def _progress(file: int, files: int, forecasts: int | None) -> None:
    _status(f"file {file:,} of {files:,}" + (f": {forecasts:,} forecasts" if forecasts else ""))


def _partials(run: Run, scheduler: str | None, folder: Path | None) -> Iterator[Partial]:
    """Each source's results. Per-forecast scores wait in `folder`, and not in memory."""
    numbers = count()

    def store(frame: pl.DataFrame) -> Path:
        path = Path(folder or "", f"{next(numbers)}.parquet")
        frame.write_parquet(path, compression="lz4")
        return path

    if scheduler is None:
        for done, source in enumerate(run.sources):
            progress = partial(_progress, done + 1, len(run.sources))
            yield score_source(run.plan, source, store, progress)
        return
    from quantscore.distributed._files import score_sources

    for done, found in enumerate(score_sources(run.plan, run.sources, scheduler), start=1):
        _progress(done, len(run.sources), None)
        found.scores = list(map(store, found.scores))
        yield found


def _draw(results: Results, path: Path, suffix: str) -> None:
    from quantscore import plot

    if results.mixture is None:
        raise ValueError("`plot` draws quantile forecasts, and these are samples")
    plot.overview(results.mixture.relabelled(results.labels)).savefig(
        path, format=suffix[1:], dpi=150
    )


def score(arguments: Namespace, say: Callable[[str], None]) -> None:
    options = Options(**{field.name: getattr(arguments, field.name) for field in fields(Options)})
    per_forecast = arguments.per_forecast is not None
    _limit_read_ahead()
    run = Run(arguments.paths, arguments.truth, options, summarize=True, per_forecast=per_forecast)
    wanted = {name: getattr(arguments, name) for name in ("output", "per_forecast", "plot")}
    inputs = [
        source.data for source in (*run.sources, *run.truths) if isinstance(source.data, Path)
    ]
    outputs.check({name: path for name, path in wanted.items() if path is not None}, inputs)
    if arguments.plot:
        outputs.prepare_to_draw()
    with ExitStack() as stack:
        stack.callback(_status, "")
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory())) if per_forecast else None
        found = run.merged(_partials(run, arguments.scheduler, folder))
        results = Results(found, options)
        _status("")
        for line in (*found.findings.notes, *(f"warning: {x}" for x in found.findings.warnings)):
            say(line)
        with outputs.Together() as files:
            if arguments.plot:
                _draw(results, files.stage(arguments.plot), Path(arguments.plot).suffix.lower())
            if per_forecast:
                scores = joined_scores([pl.scan_parquet(part, glob=False) for part in found.scores])
                files.write(scores, arguments.per_forecast)
            if arguments.output:
                files.write(results.table.lazy(), arguments.output)
    if "-" not in wanted.values():
        encoding = sys.stdout.encoding or "utf-8"
        print(leaderboard.render(results).encode(encoding, "backslashreplace").decode(encoding))
