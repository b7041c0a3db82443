"""A hub in object storage: SeaweedFS on this machine, behind a proxy that adds delay."""

from __future__ import annotations

import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl

import hub
from processes import PEAK, python
from report import Table, ratio
from timing import Bench

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import stores

_DELAY_SECONDS = 0.03
_OURS = f"""
    import json, sys
    from quantscore import tables
    table = tables.summarize(sys.argv[1], **json.loads(sys.argv[2]))
    print(*table["crps"], {PEAK})
"""
_QUERY = """
    import json, sys
    import polars as pl
    root, options = sys.argv[1], {"aws_allow_http": "true", **json.loads(sys.argv[2])}
    rows = pl.scan_parquet(
        f"{root}/model-output/*/*.parquet", storage_options=options, include_file_paths="file"
    )
    truth = pl.scan_parquet(f"{root}/target-data/oracle-output.parquet", storage_options=options)
    error = pl.col("oracle_value") - pl.col("value")
    loss = 2 * error * (pl.col("output_type_id").cast(float) - (error < 0).cast(float))
    table = (
        rows.filter(output_type="quantile")
        .join(truth, ["target", "target_end_date", "location"])
        .group_by(model=pl.col("file").str.extract("model-output/([^/]+)"))
        .agg(crps=loss.mean())
    )
    print(*table.sort("model").collect(engine="streaming")["crps"], 0)
"""


def _as_parquet(root: Path) -> dict[str, bytes]:
    """Return each table of a generated hub as Parquet, with one schema for all the forecasts."""
    keys, files = ["target", "target_end_date", "location"], {}
    for path in root.rglob("*.csv"):
        table = pl.read_csv(path, infer_schema=False)
        if path.parent.name == "target-data":
            table = table.select(*keys, pl.col("oracle_value").cast(float))
        else:
            others = "reference_date", "horizon", "output_type", "output_type_id"
            table = table.select(*keys, *others, pl.col("value").cast(float))
        table.write_parquet(saved := path.with_suffix(".parquet"))
        files[saved.relative_to(root).as_posix()] = saved.read_bytes()
    return files


def _measure(bench: Bench, folder: Path, proxy: stores.Proxy, count: int) -> Table:
    import s3fs

    keys = {"key": stores.KEY, "secret": stores.SECRET}
    client = s3fs.S3FileSystem(**keys, endpoint_url=f"http://{stores.HOST}:{proxy.behind}")
    client.mkdir(stores.PRIVATE)
    root, tenth = (f"s3://{stores.PRIVATE}/{name}" for name in ("hub", "tenth"))
    for url, files in ((root, count), (tenth, max(2, count // 10))):
        made = _as_parquet(hub.write(folder / url.rpartition("/")[2], files))
        client.pipe({f"{url}/{name}": content for name, content in made.items()})
    options = {"storage_options": keys | {"endpoint_url": proxy.url}}
    theirs = {"aws_access_key_id": stores.KEY, "aws_secret_access_key": stores.SECRET}
    theirs |= {"aws_endpoint_url": proxy.url, "aws_region": "us-east-1"}

    def run(code: str, url: str, settings: dict[str, object], delay: float = 0) -> list[float]:
        proxy.delay = delay
        return list(map(float, python(code, url, json.dumps(settings)).split()))

    runs = {
        "near": partial(run, _OURS, root, options),
        "far": partial(run, _OURS, root, options, _DELAY_SECONDS),
        "query": partial(run, _QUERY, root, theirs, _DELAY_SECONDS),
    }
    (*ours, peak), (*expected, _) = runs["near"](), runs["query"]()
    np.testing.assert_allclose(ours, expected, rtol=1e-9)
    times, growth = bench.time(runs), peak / run(_OURS, tenth, options)[-1]

    numbers = np.random.default_rng(0).normal(size=(20_000 if bench.quick else 200_000, 20))
    wide = pl.DataFrame(numbers, ["y", "q50", *(f"c{x}" for x in range(18))])
    wide.write_parquet(path := folder / "wide.parquet")
    client.put_file(str(path), url := f"s3://{stores.PRIVATE}/wide.parquet")
    proxy.sizes.clear()
    run(_OURS, url, options | {"unit": []})
    share = sum(proxy.sizes) / path.stat().st_size

    table = Table("storage", ["Work", "Ratio", "Goal"])
    work = f"a hub of {count:,} files, with 30 ms added to each request ÷ with none"
    table.add(work, ratio(times["far"] / times["near"], at_most=1.5), "≤ 1.5")
    work = "the same with the delay: a Polars `scan_parquet` query ÷ ours"
    table.add(work, ratio(times["query"] / times["far"], at_least=1), "≥ 1")
    work = "bytes fetched ÷ size, of Parquet whose needed columns are a tenth"
    table.add(work, ratio(share, at_most=0.25), "≤ 0.25")
    table.add("peak memory at ten times the files", ratio(growth, at_most=1.5), "≤ 1.5")
    return table


def storage(bench: Bench, files: int = 1000) -> Iterator[Table]:
    """This needs the `cloud` extra, and SeaweedFS's program weed on the PATH."""
    program = shutil.which("weed") or "weed"
    with tempfile.TemporaryDirectory() as name:
        (data := Path(name, "store")).mkdir()
        with stores.seaweed(program, data) as port, stores.Proxy(port) as proxy:
            others = {x: y for x, y in os.environ.items() if not x.startswith("AWS_")}
            with mock.patch.dict(os.environ, others | stores.environment(proxy.url), clear=True):
                table = _measure(bench, Path(name), proxy, 4 if bench.quick else files)
    yield table
