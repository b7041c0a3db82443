"""Forecasts in an object store give what they give from disk, whatever the network does."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import traceback
from itertools import count

import numpy as np
import polars as pl
import pytest

import stores
from outside import require
from quantscore import tables
from quantscore._base import storage
from quantscore.tables._io import opening
from sample_tables import crps_of, wide, write_hub
from stores import KEY, PRIVATE, PUBLIC, SECRET

s3fs = require("s3fs")
HUB = f"s3://{PRIVATE}/hub"
# The clients keep their connections for as long as the process lasts.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")


@pytest.fixture(scope="module")
def hub(bucket, tmp_path_factory):
    folder = write_hub(tmp_path_factory.mktemp("hub"), wide(6))
    upload(bucket, folder, HUB)
    return folder


@pytest.fixture
def options(proxy):
    return {"key": KEY, "secret": SECRET, "endpoint_url": proxy.url}


def upload(bucket, folder, url):
    files = (path for path in folder.rglob("*") if path.is_file())
    bucket.pipe({f"{url}/{x.relative_to(folder).as_posix()}": x.read_bytes() for x in files})


def flags(options):
    return [text for x, y in options.items() for text in ("--storage-option", f"{x}={y}")]


def without_reads(call_s3):
    def refusing(system, method, *arguments, **keywords):
        assert method != "get_object"
        return call_s3(system, method, *arguments, **keywords)

    return refusing


def assert_same(remote, local, url, folder):
    assert remote.table.equals(local.table)
    for ours, theirs in ((remote.notes, local.notes), (remote.warnings, local.warnings)):
        assert [text.replace(url, str(folder)) for text in ours] == theirs


@pytest.mark.parametrize(
    "part", ["", "/", "/model-output/a", "/model-output/*/2024-01-1[12]*", "/model-output/**/*.csv"]
)
def test_a_hub_or_a_part_of_it(hub, options, part):
    remote = tables.evaluate(HUB + part, storage_options=options)
    assert_same(remote, tables.evaluate(f"{hub}{part}"), HUB, hub)


REAL_HUBS = {
    "cdc-rsv": ("", None, {"as_of": "2026-02-01"}),
    "china-covid": ("", None, {}),
    "flusight-2024": (
        "",
        "target-data/target-hospital-admissions.csv",
        {"where": "target = 'wk inc flu hosp'"},
    ),
    "flusight-2026": (
        "",
        "target-data/target-hospital-admissions.csv",
        {"where": "target = 'wk inc flu hosp'"},
    ),
    "respinow": ("/submissions", "data/icosari/sari/target-icosari-sari.csv", {}),
}


@pytest.mark.parametrize("name", REAL_HUBS)
def test_real_hubs(data, bucket, options, name):
    (part, observed, more), url = REAL_HUBS[name], f"s3://{PRIVATE}/{name}"
    upload(bucket, data / name, url)
    remote, local = (
        tables.evaluate(
            f"{x}{part}", observed and f"{x}/{observed}", **more, storage_options=options
        )
        for x in (url, data / name)
    )
    assert_same(remote, local, url, data / name)


def test_partitions_markers_truth_and_history(bucket, options, csv, tmp_path):
    for model, value in (("a", 10), ("b", 12)):
        (folder := tmp_path / "runs" / f"model={model}").mkdir(parents=True)
        pl.DataFrame({"day": 3, "q50": value}).write_parquet(folder / "0.parquet")
    for name in ("runs/_temporary/0.csv", "runs/b.txt", "runs/truth.csv"):
        csv("day,y / 1,0 / 2,2 / 3,8", name)
    upload(bucket, tmp_path, url := f"s3://{PRIVATE}/parts")
    bucket.call_s3("put_object", Bucket=PRIVATE, Key="parts/runs/empty.csv/", Body=b"")
    remote, local = (
        tables.evaluate(f"{x}/runs", y, history=y, storage_options=options)
        for x in (url, tmp_path)
        for y in [f"{x}/runs/truth.csv"]
    )
    assert remote.table["model", "crps"].rows() == [("a", 1), ("b", 2)]
    assert_same(remote, local, url, tmp_path)


def test_a_listing_has_pages_and_is_never_stale(bucket, options):
    url = f"s3://{PRIVATE}/many"
    bucket.pipe({f"{url}/{x:04}.md": b"-" for x in range(1001)} | {f"{url}/y.csv": b"y,q50\n0,1"})
    assert crps_of(url, storage_options=options) == [1]
    bucket.pipe(f"{url}/z.csv", b"y,q50\n0,3")
    assert crps_of(url, storage_options=options) == [2]


def test_a_public_bucket_the_environment_and_a_link(bucket, proxy, monkeypatch, command):
    bucket.pipe({f"{name}/a.csv": b"y,q50\n0,1" for name in (PUBLIC, PRIVATE)})
    public = flags({"anon": "true", "endpoint_url": proxy.url})
    assert command(f"s3://{PUBLIC}/a.csv", *public).code == 0
    assert "check the keys" in command(f"s3://{PRIVATE}/a.csv", *public).err
    assert "anon=true" in command(f"s3://{PUBLIC}/a.csv", *public[2:]).err
    assert crps_of(f"{proxy.url}/{PUBLIC}/a.csv") == [1]
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", KEY)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
    given = {"client_kwargs": {"endpoint_url": proxy.url}}
    assert crps_of(f"s3://{PRIVATE}/a.csv", storage_options=given) == [1]


def test_only_the_columns_needed_are_fetched(bucket, proxy, options, tmp_path):
    numbers = np.random.default_rng(0).normal(size=(20_000, 20))
    table = pl.DataFrame(numbers, ["y", "q50", *(f"c{x}" for x in range(18))])
    table.write_parquet(path := tmp_path / "a.parquet", row_group_size=8000)
    bucket.put_file(str(path), url := f"s3://{PRIVATE}/columns/a.parquet")
    assert crps_of(url, unit=[], storage_options=options) == crps_of(path, unit=[])
    assert sum(proxy.sizes) < 0.15 * path.stat().st_size
    assert tables.score(url, storage_options=options).equals(tables.score(path))


def test_neighbouring_columns_are_fetched_together(bucket, proxy, options, tmp_path):
    numbers = np.random.default_rng(0).normal(size=(20_000, 4))
    pl.DataFrame(numbers, ["y", "q25", "q50", "q75"]).write_parquet(path := tmp_path / "a.parquet")
    bucket.put_file(str(path), url := f"s3://{PRIVATE}/neighbours/a.parquet")
    assert crps_of(url, storage_options=options) == crps_of(path)
    # One request is for the footer.
    assert proxy.requests.count(("GET", f"/{PRIVATE}/neighbours/a.parquet")) == 2


@pytest.mark.parametrize("name", [PRIVATE, PUBLIC])
def test_later_reads_copy_the_first_whatever_their_keys(bucket, proxy, options, monkeypatch, name):
    keys, url = ["a", "b c", "d+e", "f%20g", "h=i&j", "k#l~", "é/雪"], f"s3://{name}/keys"
    bucket.pipe({f"{url}/{key}.csv": f"y,q50\n0,{x}".encode() for x, key in enumerate(keys)})
    options = options if name == PRIVATE else {"anon": True, "endpoint_url": proxy.url}
    assert crps_of(f"{url}/a.csv", storage_options=options) == [0]
    monkeypatch.setattr(s3fs.S3FileSystem, "_call_s3", without_reads(s3fs.S3FileSystem._call_s3))
    proxy.requests.clear()
    assert crps_of(url, storage_options=options) == [3]
    reads = [path for _, path in proxy.requests if path.endswith(".csv")]
    assert sorted(reads) == [f"/{name}/keys/{key}.csv" for key in keys]


def test_many_requests_are_in_flight_at_once(bucket, proxy, options):
    url, everyone = f"s3://{PRIVATE}/together", threading.Barrier(32, timeout=10)
    bucket.pipe({f"{url}/{x}.csv": b"y,q50\n0,1" for x in range(32)})

    def meet(_, path):
        if path.endswith(".csv") and not everyone.broken:
            everyone.wait()

    proxy.fault = meet
    assert (crps_of(url, storage_options=options), everyone.broken) == ([1], False)


def test_the_settings_of_the_client_are_kept(options, monkeypatch):
    configured = {"config_kwargs": {"read_timeout": 7, "max_pool_connections": 3}}
    monkeypatch.setitem(require("fsspec").config.conf, "s3", configured)
    call = storage.Call(HUB, lambda system, _: system.set_session())
    config = storage.Storage(options).request([call])[0].meta.config
    assert (config.read_timeout, config.max_pool_connections) == (7, 3)


def test_copies_do_not_pile_up(hub, proxy, options, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(opening, "MOST_FILES_IN_A_BUNDLE", 1)
    held = []
    proxy.fault = lambda *_: held.append(len(os.listdir(tmp_path)))
    tables.evaluate(HUB, storage_options=options)
    assert (max(held) <= 3, os.listdir(tmp_path)) == (True, [])


@pytest.mark.parametrize("fault", [503, "reset", "cut"])
def test_passing_failures_change_nothing(hub, proxy, options, fault):
    numbers = count()
    proxy.fault = lambda *_: fault if next(numbers) % 10 == 3 else None
    assert_same(tables.evaluate(HUB, storage_options=options), tables.evaluate(hub), HUB, hub)


@pytest.mark.parametrize("after", [None, b"y,q50\n0,7", b"y,q50\n", b"y,q50\n0,1\n0,1"])
def test_an_object_that_changes_or_vanishes(bucket, proxy, options, after):
    url = f"s3://{PRIVATE}/changing"
    bucket.pipe({f"{url}/{name}.csv": b"y,q50\n0,1" for name in "ab"})

    def change(method, path):
        if method == "GET" and path.endswith("b.csv") and bucket.exists(f"{url}/b.csv"):
            bucket.pipe(f"{url}/b.csv", after) if after else bucket.rm_file(f"{url}/b.csv")

    proxy.fault = change
    with pytest.raises(OSError, match=r"changing/b.csv.*(changed|during the run)"):
        tables.evaluate(url, storage_options=options)


def test_a_missing_bucket_or_store(bucket, options):
    with pytest.raises(FileNotFoundError, match="matches 's3://no-such-bucket/hub'"):
        tables.evaluate("s3://no-such-bucket/hub", storage_options=options)
    with pytest.raises(ValueError, match="no store that fsspec knows"):
        tables.evaluate("nowhere://bucket/hub")


def test_a_server_that_stops_answering(hub, proxy, options, monkeypatch):
    tables.evaluate(HUB, storage_options=options)  # Starting a client takes time too.
    monkeypatch.setattr(storage, "PATIENCE_SECONDS", 3)
    proxy.fault = lambda method, path: "silence" if path.endswith("16-b.parquet") else None
    with pytest.raises(OSError, match=r"16-b.parquet \(no answer within 3 s\)"):
        tables.evaluate(HUB, storage_options=options)


@pytest.mark.posix("signals")
def test_ctrl_c_ends_a_run_that_is_waiting(hub, proxy, options):
    is_waiting = threading.Event()
    proxy.fault = lambda _, path: is_waiting.set() or "silence" if "16-b" in path else None
    code = "import signal, sys; from quantscore.tables._io import opening; "
    code += "signal.signal(signal.SIGINT, signal.default_int_handler); "
    code += "opening.MOST_FILES_IN_A_BUNDLE = 2; from quantscore._cli.main import main; "
    arguments = [sys.executable, "-c", code + "sys.exit(main())", "score", HUB, *flags(options)]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as run:
        try:
            assert is_waiting.wait(90)
            run.send_signal(signal.SIGINT)
            assert run.communicate(timeout=14)[1].strip() == "quantscore: interrupted"
        finally:
            run.kill()


def test_results_are_written_whole_or_not_at_all(hub, bucket, proxy, options, command):
    output = f"s3://{PRIVATE}/results/scores.csv"
    assert command(HUB, *flags(options), "--output", output).code == 0
    assert (whole := bucket.cat(output)).decode() == command(hub, "--output", "-").out
    proxy.fault = lambda method, _: 403 if method == "PUT" else None
    code, _, err = command(HUB, *flags(options), "--by", "location", "--output", output)
    assert (code, f"cannot write {output!r}" in err, bucket.cat(output)) == (1, True, whole)
    oracle = f"{HUB}/target-data/oracle-output.csv"
    assert "is an input" in command(HUB, *flags(options), "--output", oracle).err


def test_no_secret_reaches_any_output(hub, bucket, proxy, options, command):
    signer = s3fs.S3FileSystem(**options, config_kwargs={"signature_version": "s3v4"})
    link = signer.url(f"{HUB}/target-data/oracle-output.csv")
    evaluation = tables.evaluate(HUB, link, storage_options=options)
    outputs = [evaluation.to_html(), str(pickle.dumps(evaluation)), *evaluation.notes]
    report = f"s3://{PRIVATE}/results/report.html"
    given = HUB, "--truth", link, *flags(options), f"--storage-option=secret={SECRET}"
    outputs += [*map(str, command(*given, "--report", report)), bucket.cat(report).decode()]
    for url, wrong in (
        (HUB, {"secret": SECRET + "!"}),
        (HUB, {"key": KEY + "!"}),
        (link + "0", {}),
    ):
        with pytest.raises(OSError, match="check the keys") as raised:
            tables.evaluate(url, storage_options=options | wrong)
        outputs += traceback.format_exception(raised.value)
    secrets = KEY, SECRET, link.rpartition("=")[2], "X-Amz"
    assert [secret for secret in secrets if secret in "".join(outputs)] == []


def test_workers_fetch_their_own_files(hub, options, monkeypatch):
    distributed = require("dask.distributed")
    monkeypatch.setattr(opening, "MOST_FILES_IN_A_BUNDLE", 4)
    expected, away = tables.evaluate(hub), hub.with_name("away")
    hub.rename(away)
    settings = {"n_workers": 1, "host": stores.HOST, "dashboard_address": None}
    try:
        with distributed.LocalCluster(**settings, scheduler_kwargs={"dashboard": False}) as cluster:
            remote = tables.evaluate(
                HUB, scheduler=cluster.scheduler_address, storage_options=options
            )
    finally:
        away.rename(hub)
    assert_same(remote, expected, HUB, hub)


@pytest.mark.posix("fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_gets_a_client_of_its_own(hub, options):
    store = storage.Storage(options)
    call = storage.Call(f"{HUB}/target-data/oracle-output.csv", lambda x, path: x._cat_file(path))
    expected = store.request([call])
    if (child := os.fork()) == 0:
        try:
            os._exit(0 if store.request([call], patience=0.5) == expected else 1)
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


def test_a_local_run_imports_no_fsspec(csv):
    code = "import sys; from quantscore import tables; tables.evaluate(sys.argv[1]); "
    code += "sys.exit('fsspec' in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", code, csv("y,q50 / 1,2")], check=False).returncode
        == 0
    )
