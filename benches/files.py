"""The command on files and hubs, as a whole process, against hand-written queries. Linux only."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

import forecasts
import hub
from processes import PEAK, python
from report import Table, duration, overview, ratio
from timing import Bench

_MODELS = pl.Series([f"model_{index}" for index in range(10)])
_COMMAND = """import sys; from quantscore._cli.main import main
assert main(['score', *sys.argv[1:]]) == 0"""

# Each query prints the mean CRPS of each model, as the command does among its other figures.
_QUERY = """
    import sys, polars as pl
    def loss(level, error): return 2 * pl.max_horizontal(level * error, (level - 1) * error)
    table = pl.scan_parquet(sys.argv[1])
    {}
    print(table.group_by("model").agg(crps=crps.mean()).collect(engine="streaming").write_csv())
"""
_WIDE = """names = [name for name in table.collect_schema() if name[0] == "q"]
    crps = pl.sum_horizontal(loss(float(x[1:]), pl.col("y") - pl.col(x)) for x in names) / 23"""
_ROWS = """crps = loss(pl.col("quantile_level"), pl.col("observed") - pl.col("predicted"))"""
_FORECASTS = f"""{_ROWS}
    table, crps = table.group_by("model", "location", "date").agg(x=crps.mean()), pl.col("x")"""
_HUB_QUERY = """
    import sys, pathlib, polars as pl
    root, keys = pathlib.Path(sys.argv[1]), ["target", "target_end_date", "location"]
    alike = {}
    for path in root.glob("model-output/*/*.csv"):
        with path.open("rb") as file:
            alike.setdefault(file.readline(), []).append(path)
    how = {"infer_schema": False, "schema_overrides": {"value": pl.Float64}}
    scans = [pl.scan_csv(paths, **how, include_file_paths="file") for paths in alike.values()]
    truth = pl.scan_csv(root / "target-data/oracle-output.csv", infer_schema=False)
    truth = truth.select(*keys, y=pl.col("oracle_value").cast(float)).unique()
    level, error = pl.col("output_type_id").cast(float), pl.col("y") - pl.col("value")
    rows = pl.concat(scans, how="diagonal").filter(output_type="quantile").join(truth, on=keys)
    loss = 2 * pl.max_horizontal(level * error, (level - 1) * error)
    scores = rows.group_by("file", "horizon", *keys).agg(crps=loss.mean())
    means = scores.group_by(model=pl.col("file").str.split("/").list.get(-2)).agg(pl.mean("crps"))
    print(means.collect(engine="streaming").write_csv())
"""


def _wide(rows: int) -> pl.DataFrame:
    y, q, levels = forecasts.normal(rows, 23, "F")
    # Full-length mantissas, which compress no better than a real model's.
    quantiles = {f"q{level}": q[:, index] * np.pi for index, level in enumerate(levels)}
    return pl.DataFrame(
        {"model": _MODELS.gather(np.arange(rows) % 10), "y": y * np.pi, **quantiles}
    )


def _long(count: int) -> pl.DataFrame:
    (y, q, levels), forecast = forecasts.normal(count, 23), np.repeat(np.arange(count), 23)
    return pl.DataFrame(
        {
            "model": _MODELS.gather(10 * forecast // count),
            "location": pl.Series([f"{x:02}" for x in range(50)]).gather(forecast // 1000 % 50),
            "date": pl.Series(18_000 + forecast % 1000).cast(pl.Date),
            "quantile_level": np.tile(levels, count),
            "predicted": q.ravel() * np.pi,
            "observed": y[forecast] * np.pi,
        }
    )


def _mean_scores(code: str, *arguments: object) -> np.ndarray:
    printed = pl.read_csv(python(code, *arguments).strip().encode())
    return printed.sort(printed.columns[0])["crps"].to_numpy()


def _peak(*arguments: object) -> int:
    return int(python(f"{_COMMAND}\nprint({PEAK})", *arguments).split()[-1])


def single_files(bench: Bench) -> Iterator[Table]:
    header = ["File", "Size", "Command", "Per row", "Polars query", "Time", "Ratio", "Goal"]
    speed = Table("files", header)
    memory = Table("file-memory", ["Input", "Peak memory", "Ten times as much", "Ratio", "Goal"])
    with tempfile.TemporaryDirectory() as name:
        wide, tenth, long, one, many = (Path(name, x) for x in ("w", "t", "l", "one", "many"))
        _wide(bench.rows(10_000_000)).write_parquet(wide)
        _wide(bench.rows(1_000_000)).write_parquet(tenth)
        _long(bench.rows(500_000)).write_parquet(long)
        part = _long(bench.rows(50_000))
        for folder, count in ((one, 10), (many, 100)):
            folder.mkdir()
            for index in range(count):
                part.with_columns(run=index).write_parquet(folder / f"{index}.parquet")
        by_rows = {"mean of the rows": _ROWS, "mean of the forecasts": _FORECASTS}
        # A process this short falls wholly inside one slow spell, so its median needs more turns.
        patient = replace(bench, rounds=5 * bench.rounds)
        for label, path, rows, queries, goal, judge in (
            ("wide, 10,000,000 × 23", wide, 10_000_000, {"mean of the rows": _WIDE}, 1.3, bench),
            ("long, 11,500,000 rows", long, 11_500_000, by_rows, 1.5, patient),
        ):
            calls = {x: partial(_mean_scores, _QUERY.format(y), path) for x, y in queries.items()}
            times = judge.race({**calls, "": partial(_mean_scores, _COMMAND, path, "--output=-")})
            ours, size = times.pop(""), f"{path.stat().st_size / 1e6:,.0f} MB"
            for query, theirs in times.items():
                cells = label, size, duration(ours), duration(ours / rows), query, duration(theirs)
                speed.add(*cells, ratio(ours / theirs, at_most=goal), f"≤ {goal}")
        for label, paths in (
            ("a wide file of 1,000,000 × 23", (tenth, wide)),
            ("10 long files of 1,150,000 rows", (one, many)),
        ):
            few, more = map(_peak, paths)
            peaks = (f"{peak / 1e6:,.0f} MB" for peak in (few, more))
            memory.add(label, *peaks, ratio(more / few, at_most=1.5), "≤ 1.5")
    yield from (speed, memory)


def _megabytes(size: float) -> str:
    return f"{size / 1e6:,.0f} MB"


def _against_the_query(bench: Bench, roots: dict[str, Path]) -> Iterator[Table]:
    header = ["Hub", "Files", "Size", "Command", "Polars query", "Ratio", "Goal"]
    table = Table("hubs", header)
    for name, root in roots.items():
        sizes = [path.stat().st_size for path in root.glob("model-output/*/*.csv")]
        judge = bench if sum(sizes) > 1e8 else replace(bench, rounds=5 * bench.rounds)
        theirs, ours = judge.race(
            {
                "query": partial(_mean_scores, _HUB_QUERY, root),
                "command": partial(_mean_scores, _COMMAND, root, "--output=-"),
            }
        ).values()
        cells = name, f"{len(sizes):,}", _megabytes(sum(sizes)), duration(ours), duration(theirs)
        table.add(*cells, ratio(ours / theirs, at_most=1.5), "≤ 1.5")
        task = f"The command, a hub of {len(sizes):,} files and {_megabytes(sum(sizes))}"
        yield overview(task, ours, {"Polars, for the WIS alone": theirs})
    yield table


def _scattered(root: Path, path: Path) -> tuple[object, ...]:
    """The arguments for all of a hub's rows in one file, in random order."""
    parts = (
        pl.read_csv(file, infer_schema=False).with_columns(model_id=pl.lit(file.parent.name))
        for file in root.glob("model-output/*/*.csv")
    )
    pl.concat(parts, how="diagonal").sample(fraction=1, shuffle=True, seed=0).write_csv(path)
    return path, "--truth", root / "target-data/oracle-output.csv"


def _files_with_their_truth(folder: Path, files: int, rows: int) -> tuple[object, ...]:
    """The arguments for wide files, each with its own observations, of which 0.1% are lacking."""
    (folder / "forecasts").mkdir(parents=True)
    table = _wide(rows).with_row_index("item")
    parts = [
        table.with_columns(pl.format("s{}", "item").alias("item"), day=x) for x in range(files)
    ]
    for index, part in enumerate(parts):
        part.drop("y").write_parquet(folder / "forecasts" / f"{index}.parquet")
    truth = pl.concat(part["item", "day", "y"] for part in parts)
    truth.sample(fraction=0.999, seed=0).write_parquet(folder / "truth.parquet")
    return folder / "forecasts", "--truth", folder / "truth.parquet"


def hubs(bench: Bench) -> Iterator[Table]:
    costs = Table("hub-costs", ["Run", "Time", "Against", "Time", "Ratio", "Goal"])
    memory = Table("hub-memory", ["Input", "Peak memory", "Goal"])

    def compare(judge: Bench, goal: float, runs: dict[str, tuple[object, ...]]) -> None:
        calls = {name: partial(python, _COMMAND, *arguments) for name, arguments in runs.items()}
        (name, ours), (other, theirs) = judge.time(calls).items()
        cells = name, duration(ours), other, duration(theirs)
        costs.add(*cells, ratio(ours / theirs, at_most=goal), f"≤ {goal}")

    count, baseline = 8 if bench.quick else hub.FILES, ("--baseline", hub.BASELINE)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        root = hub.write(folder / "hub", count)
        roots = {"generated": root}
        if data := os.environ.get("QUANTSCORE_DATA"):
            roots["China COVID-19"] = Path(data, "china-covid")
        yield from _against_the_query(bench, roots)
        compare(bench, 1.2, {"`--baseline`": (root, *baseline), "no options": (root,)})
        fifty = hub.write(folder / "fifty", count, models=2 if bench.quick else 50)
        pairs = "--time", "reference_date", "--pairwise", folder / "pairs.csv"
        label = "50 models, `--baseline --time --pairwise`"
        compare(bench, 1.2, {label: (fifty, *baseline, *pairs), "`--baseline`": (fifty, *baseline)})
        shutil.rmtree(fifty)

        few, many = (_files_with_their_truth(folder / f"{x}", x, bench.rows(5000)) for x in (6, 60))
        compare(bench, 15, {"60 wide files and their truth": many, "6 of them": few})
        tenfold, brief = hub.write(folder / "tenfold", 10 * count), replace(bench, rounds=1)
        compare(brief, 15, {"ten times the files and truth": (tenfold,), "the hub": (root,)})
        usual, large = _peak(root), _peak(tenfold)
        memory.add("the generated hub", _megabytes(usual), "< 500 MB")
        growth = ratio(large / usual, at_most=1.5)
        memory.add("ten times its files", f"{_megabytes(large)}, {growth} times", "≤ 1.5 times")
        scattered = _peak(*_scattered(root, folder / "scattered.csv"))
        memory.add("its rows shuffled into one CSV file", _megabytes(scattered), "< 1,000 MB")
    yield from (costs, memory)
