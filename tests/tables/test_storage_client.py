"""What a run assumes of s3fs and fsspec, and what it shows, through the public API alone."""

import io
import shutil
import subprocess
import sys
import threading
import traceback
from contextlib import suppress
from itertools import count

import numpy as np
import polars as pl
import pytest

import stores
from outside import require
from quantscore import tables
from sample_tables import crps_of
from stores import KEY, PRIVATE, PUBLIC, SECRET

s3fs = require("s3fs")
# Seven files of one median each, whose errors are 1 to 7. The CRPS of a median is its error.
RUNS, MEAN_ERROR = f"s3://{PRIVATE}/runs", 4
KEYS = {"key": KEY, "secret": SECRET}
# s3fs passes this to each listing, so a few objects fill several pages.
SHORT_PAGES = {"s3_additional_kwargs": {"MaxKeys": 2}}
# The clients keep their connections for as long as the process lasts.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")


def median_off_by(error):
    return f"y,q50\n0,{error}\n".encode()


@pytest.fixture(scope="module", autouse=True)
def runs(bucket):
    bucket.pipe({f"{RUNS}/{x}.csv": median_off_by(x) for x in range(1, 8)})


@pytest.fixture
def options(proxy):
    """botocore's own retries are off, since it pauses for a random time between them."""
    once = {"retries": {"total_max_attempts": 1}}
    return {**KEYS, "endpoint_url": proxy.url, "config_kwargs": once}


def failing(times, fault, part):
    """A fault for the first `times` requests that have `part` in their method and path."""
    numbers = count()
    return lambda *request: fault if part in " ".join(request) and next(numbers) < times else None


def requests_with(proxy, part):
    return [request for request in proxy.requests if part in " ".join(request)]


@pytest.mark.parametrize("fault", [None, 503, "reset", "cut"])
def test_every_page_of_a_listing_counts_even_if_one_fails_at_first(proxy, options, fault):
    proxy.fault = failing(1, fault, "continuation-token")
    table = tables.evaluate(RUNS, storage_options=options | SHORT_PAGES).table
    assert table["n", "crps"].rows() == [(7, MEAN_ERROR)]
    assert len(requests_with(proxy, "continuation-token")) >= 3


@pytest.mark.parametrize("status", [403, 404, 503])
def test_a_page_that_never_comes_is_an_error_and_not_a_shorter_listing(proxy, options, status):
    proxy.fault = failing(np.inf, status, "continuation-token")
    with pytest.raises(OSError, match=f"cannot reach {RUNS}"):
        tables.evaluate(RUNS, storage_options=options | SHORT_PAGES)


def test_nothing_is_remembered_between_runs_even_if_the_options_ask_for_it(bucket, options):
    url, options = f"s3://{PRIVATE}/fresh", options | {"use_listings_cache": True}
    bucket.pipe({f"{url}/a.csv": median_off_by(1), f"{url}/b.csv": median_off_by(3)})
    # fsspec hands one client, with its listings, to all who give the same options.
    assert len(s3fs.S3FileSystem(**options).find(url)) == 2
    assert crps_of(url, storage_options=options) == [2]
    bucket.rm_file(f"{url}/a.csv")
    bucket.pipe({f"{url}/b.csv": median_off_by(30), f"{url}/c.csv": median_off_by(10)})
    assert crps_of(url, storage_options=options) == [20]
    assert crps_of(f"{url}/c.csv", storage_options=options) == [10]


def test_a_folder_is_neither_its_marker_nor_a_longer_name(bucket, options):
    url = f"s3://{PRIVATE}/marked"
    for marker in ("marked/", "marked/deep/", "marked/empty.csv/"):
        bucket.call_s3("put_object", Bucket=PRIVATE, Key=marker, Body=b"")
    bucket.pipe({f"{url}/deep/a.csv": median_off_by(1), f"{url}-old/a.csv": median_off_by(9)})
    for part in ("", "/", "/*", "/**/*.csv"):
        evaluation = tables.evaluate(url + part, storage_options=options)
        assert evaluation.table["n", "crps"].rows() == [(1, 1)]
        assert not [text for text in evaluation.notes + evaluation.warnings if "skipped" in text]
    with pytest.raises(FileNotFoundError, match=r"marked/empty\.csv"):
        tables.evaluate(f"{url}/empty.csv", storage_options=options)


def test_names_that_a_listing_has_to_escape(bucket, options):
    url, names = f"s3://{PRIVATE}/names", ["a b", "a+b", "a%20b", "a&b", "a#b", "a[1]", "größe"]
    bucket.pipe({f"{url}/{x}.csv": median_off_by(y) for y, x in enumerate(names, start=1)})
    assert crps_of(url, storage_options=options | SHORT_PAGES) == [MEAN_ERROR]
    for error, name in enumerate(names, start=1):
        assert crps_of(f"{url}/{name}.csv", storage_options=options) == [error]


def test_anonymous_access_lists_and_reads_but_sends_no_keys(bucket, proxy, monkeypatch):
    bucket.pipe({f"{PUBLIC}/runs/{x}.csv": median_off_by(x) for x in (1, 3)})
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", KEY)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
    options = {"anon": True, "endpoint_url": proxy.url}
    for part in ("", "/runs", "/runs/*.csv"):
        assert crps_of(f"s3://{PUBLIC}{part}", storage_options=options) == [2]
    with pytest.raises(OSError, match=f"cannot reach {RUNS}.*check the keys"):
        tables.evaluate(RUNS, storage_options=options)


@pytest.mark.parametrize("fault", [500, 503, "reset", "cut"])
def test_a_request_that_fails_three_times_is_made_a_fourth(proxy, options, fault):
    proxy.fault = failing(3, fault, f"GET /{PRIVATE}/runs/5.csv")
    assert crps_of(RUNS, storage_options=options) == [MEAN_ERROR]
    assert len(requests_with(proxy, f"GET /{PRIVATE}/runs/5.csv")) == 4


@pytest.mark.parametrize(("status", "may_pass"), [(403, False), (404, False), (503, True)])
def test_a_lasting_failure_names_the_object(proxy, options, status, may_pass):
    proxy.fault = failing(np.inf, status, "5.csv")
    with pytest.raises(OSError, match=rf"cannot reach {RUNS}/5\.csv"):
        tables.evaluate(RUNS, storage_options=options)
    assert (len(requests_with(proxy, "5.csv")) >= 4) == may_pass


def test_a_request_with_no_answer_is_made_again_after_the_clients_timeout(proxy, options):
    options["config_kwargs"] |= {"read_timeout": 1}
    proxy.fault = failing(1, "silence", "5.csv")
    assert crps_of(RUNS, storage_options=options) == [MEAN_ERROR]
    assert len(requests_with(proxy, "5.csv")) >= 2


def test_files_are_fetched_side_by_side(proxy, options):
    together = threading.Barrier(4, timeout=10)

    def wait_for_the_others(method, path):
        if path.endswith(("4.csv", "5.csv", "6.csv", "7.csv")):
            with suppress(threading.BrokenBarrierError):
                together.wait()

    proxy.fault = wait_for_the_others
    assert crps_of(RUNS, storage_options=options) == [MEAN_ERROR]
    assert (len(requests_with(proxy, "7.csv")), together.broken) == (1, False)


def large_parquet(seed, **settings):
    """A Parquet file that is large enough to be fetched in parts, and its mean error."""
    numbers = np.random.default_rng(seed).normal(size=(8000, 8))
    table = pl.DataFrame(numbers, ["y", "q50", *(f"c{x}" for x in range(6))])
    table.write_parquet(file := io.BytesIO(), row_group_size=2000, **settings)
    return file.getvalue(), np.abs(numbers[:, 0] - numbers[:, 1]).mean()


def test_the_parts_of_a_parquet_file_survive_faults(bucket, proxy, options):
    content, error = large_parquet(0)
    bucket.pipe(url := f"s3://{PRIVATE}/large/a.parquet", content)
    faults = iter(["cut", None, 503, "cut", "reset"])
    proxy.fault = lambda method, _: next(faults, None) if method == "GET" else None
    assert crps_of(url, unit=[], storage_options=options) == [pytest.approx(error, rel=1e-12)]
    assert list(faults) == []


def test_a_failed_upload_of_a_report_leaves_the_earlier_one(bucket, proxy, options):
    url = f"s3://{PRIVATE}/results/report.html"
    bucket.pipe(url, b"earlier")
    evaluation = tables.evaluate(RUNS, storage_options=options)
    proxy.fault = failing(np.inf, 503, "PUT")
    with pytest.raises(OSError, match=r"results/report\.html"):
        evaluation.to_html(url, storage_options=options)
    assert bucket.cat(url) == b"earlier"
    proxy.fault = failing(1, "reset", "PUT")
    evaluation.to_html(url, storage_options=options)
    assert bucket.cat(url).decode() == evaluation.to_html()


def test_a_bad_object_is_refused_as_a_bad_file_is(bucket, options):
    url = f"s3://{PRIVATE}/bad"
    bucket.pipe({f"{url}/a.csv": median_off_by(1), f"{url}/b.csv": median_off_by("many")})
    with pytest.raises(ValueError, match=rf"{url}/b\.csv.*many"):
        tables.evaluate(url, storage_options=options)


_FORKING = """
import multiprocessing, sys, s3fs
url, options = sys.argv[1], {"key": sys.argv[2], "secret": sys.argv[3]}
s3fs.S3FileSystem(**options, use_listings_cache=False).find(url)

def crps():
    from quantscore import tables
    return tables.evaluate(url, storage_options=options).table["crps"].item()

with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(crps).get(120))
"""


@pytest.mark.posix("fork")
def test_a_run_in_the_fork_of_a_process_that_has_used_the_store(bucket):
    printed = subprocess.check_output([sys.executable, "-c", _FORKING, RUNS, KEY, SECRET])
    assert float(printed) == MEAN_ERROR


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def line(self):
        """The line of progress that is on show."""
        return self.getvalue().rstrip("\r").rpartition("\r")[2].strip()


@pytest.fixture
def progress(proxy, options, monkeypatch):
    """Runs with progress, and gives each request's path with the line that was then on show."""

    def run(*arguments):
        terminal, shown = Terminal(), []
        monkeypatch.setattr(sys, "stderr", terminal)
        proxy.fault = lambda _, path: shown.append((path, terminal.line()))
        tables.evaluate(*arguments, progress=True, storage_options=options)
        assert terminal.line() == ""
        return shown

    return run


def test_progress_is_on_show_while_files_are_listed_and_fetched(progress):
    shown = progress(RUNS)
    assert next(line for path, line in shown if "list-type" in path) == "looking for files"
    assert next(line for path, line in shown if path.endswith("7.csv")).startswith("file 1 of 7")


@pytest.fixture(scope="module")
def cluster(port, tmp_path_factory):
    """Two worker processes with no keys. They alone reach the server through the proxy given."""
    distributed = require("dask.distributed")
    with stores.Proxy(port) as proxy:
        own = {"AWS_ENDPOINT_URL": proxy.url, "TMPDIR": str(tmp_path_factory.mktemp("workers"))}
        with distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host=stores.HOST,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False},
            env=own,
        ) as cluster:
            yield cluster.scheduler_address, proxy


def test_a_real_hub_on_workers_that_cannot_see_its_folder(data, bucket, tmp_path, cluster):
    (scheduler, proxy), url = cluster, f"s3://{PRIVATE}/rsv"
    folder = shutil.copytree(data / "cdc-rsv", tmp_path / "rsv")
    local = tables.evaluate(folder, as_of="2026-02-01")
    files = {x.relative_to(folder).as_posix(): x for x in folder.rglob("*") if x.is_file()}
    bucket.pipe({f"{url}/{name}": file.read_bytes() for name, file in files.items()})
    folder.rename(tmp_path / "gone")

    remote = tables.evaluate(url, as_of="2026-02-01", scheduler=scheduler, storage_options=KEYS)
    assert remote.table.equals(local.table)
    for ours, theirs in ((remote.notes, local.notes), (remote.warnings, local.warnings)):
        assert [text.replace(url, str(folder)) for text in ours] == theirs
    fetched = {path.removeprefix(f"/{PRIVATE}/rsv/") for _, path in proxy.requests}
    assert {x for x in files if x.startswith("model-output/")} - fetched == set()


def test_a_workers_failure_names_the_object_and_no_secret(bucket, cluster, capfd):
    scheduler, proxy = cluster
    proxy.fault = failing(np.inf, 403, "5.csv")
    with pytest.raises(OSError, match=rf"{RUNS}/5\.csv.*check the keys") as raised:
        tables.evaluate(RUNS, scheduler=scheduler, storage_options=KEYS)
    said = "".join([*traceback.format_exception(raised.value), *capfd.readouterr()])
    assert (KEY in said, SECRET in said) == (False, False)


def test_progress_is_on_show_during_every_request(bucket, progress):
    bucket.pipe(forecasts := f"s3://{PRIVATE}/joined/a.csv", b"day,q50\n1,3\n")
    bucket.pipe(truth := f"s3://{PRIVATE}/joined/truth.csv", b"day,y\n1,0\n")
    shown = progress(forecasts, truth) + progress(RUNS)
    assert [path for path, line in shown if not line] == []


def test_keys_that_are_mended_in_the_environment_count_in_the_next_run(proxy, monkeypatch):
    options = {"endpoint_url": proxy.url}
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", KEY)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "mistyped")
    with pytest.raises(OSError, match="check the keys"):
        tables.evaluate(RUNS, storage_options=options)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
    assert crps_of(RUNS, storage_options=options) == [MEAN_ERROR]


def test_a_parquet_file_that_changes_after_its_footer_came(bucket, proxy, options):
    bucket.pipe(url := f"s3://{PRIVATE}/large/b.parquet", large_parquet(0)[0])
    numbers, (other, _) = count(), large_parquet(1, compression="uncompressed")

    def replace(method, path):
        if method == "GET" and path.endswith("b.parquet") and next(numbers) == 1:
            bucket.pipe(url, other)

    proxy.fault = replace
    with pytest.raises(OSError, match=r"b\.parquet.*changed"):
        tables.evaluate(url, unit=[], storage_options=options)
