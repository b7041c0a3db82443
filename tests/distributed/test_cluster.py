"""A real cluster of worker processes on loopback gives the local result."""

import os
import sys
from contextlib import contextmanager

import cloudpickle
import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import polars as pl
import pytest
from dask.distributed import Client, LocalCluster, WorkerPlugin, get_task_stream

import quantscore as qs
from quantscore import distributed, tables
from quantscore.distributed import _files
from quantscore.tables._io import opening
from sample_tables import KEYS, LEVELS, QUANTILES, truth, wide, write_hub
from support import close, plain_forecasts, same_summary

# Dask 2025.1 warns when threads compute while a client is open.
beside_the_cluster = pytest.mark.filterwarnings("ignore:Running on a single-machine scheduler")

Y, Q = plain_forecasts(600, LEVELS)


@contextmanager
def cluster_of(workers):
    # Every port is one that is free, whatever else runs on the machine.
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, scheduler_port=0, silence_logs=50, **options) as cluster,
        Client(cluster) as client,
    ):
        cluster.scale(workers)
        if workers:
            client.wait_for_workers(workers, timeout=120)
        yield client


@pytest.fixture(scope="module")
def client():
    with cluster_of(2) as client:
        yield client


def never(block):
    raise AssertionError("computed")


def test_scores_are_lazy_and_check_their_options_at_once():
    q = da.from_array(Q, (100, 2)).map_blocks(never, meta=Q[:0])
    assert dask.is_dask_collection(distributed.crps(Y, q, LEVELS))
    assert all(map(dask.is_dask_collection, distributed.wis(Y, q, LEVELS)))
    with pytest.raises(ValueError, match="method must be"):
        distributed.crps(Y, q, LEVELS, method="exact")
    with pytest.raises(ValueError, match=r"y has shape \(599,\)"):
        distributed.summarize(Y[1:], q, LEVELS)


def test_arrays(client):
    y, q = Y.reshape(20, 30), np.moveaxis(Q.reshape(20, 30, 5), -1, 0)
    lazy = da.from_array(y, (9, 30)), da.from_array(q, (2, 7, 11))
    for name in ("pinball", "crps", "pit", "score", "wis", "bias"):
        (found,) = dask.compute(getattr(distributed, name)(*lazy, LEVELS, axis=0))
        close(found, getattr(qs, name)(y, q, LEVELS, axis=0))
    close(distributed.sharpness(lazy[1], LEVELS, axis=0).compute(), q[4] - q[0])
    close(distributed.crps_ensemble(*lazy, axis=0).compute(), qs.crps_ensemble(y, q, axis=0))
    close(distributed.pinball(lazy[0], lazy[1][0], 0.1).compute(), qs.pinball(y, q[0], 0.1))
    options = {"axis": 0, "by": y.round(), "weights": y**2, "method": "interpolated"}
    same_summary(
        distributed.summarize(*lazy, LEVELS, **options), qs.summarize(y, q, LEVELS, **options)
    )


@beside_the_cluster
def test_two_lazy_results_do_not_share_their_tasks():
    q = da.from_array(Q, (100, 5))
    found = dask.compute(
        distributed.crps(Y, q, LEVELS),
        distributed.crps(Y, q, LEVELS, method="trapezoid"),
        distributed.crps(Y, 2 * q, LEVELS),
        scheduler="sync",
    )
    close(
        found,
        [
            qs.crps(Y, Q, LEVELS),
            qs.crps(Y, Q, LEVELS, method="trapezoid"),
            qs.crps(Y, 2 * Q, LEVELS),
        ],
    )


def test_random_draws_repeat_and_differ_between_blocks(client):
    tied = da.zeros(600, chunks=100), da.zeros((600, 5), chunks=100), LEVELS
    first, second = (distributed.pit(*tied, method="randomized", seed=1).compute() for _ in "12")
    close(first, second)
    assert len(set(first)) == 600


def test_frames(client):
    table = wide(days=40).to_pandas().astype({"y": "Float64"})
    table.loc[3, "y"] = None
    frame = dd.from_pandas(table, npartitions=7).query("location != 'US'")
    table = table.query("location != 'US'")
    close(
        distributed.crps(frame["y"], frame[QUANTILES], LEVELS).compute(),
        qs.crps(table["y"], table[QUANTILES], LEVELS),
    )
    found, expected = (
        package.summarize(rows["y"], rows[QUANTILES], LEVELS, by=rows["model"], nan_policy="omit")
        for package, rows in ((distributed, frame), (qs, table))
    )
    same_summary(found, expected)


@beside_the_cluster
def test_a_task_uses_one_kernel_thread(monkeypatch, restore_threads):
    qs.set_num_threads(4)
    monkeypatch.setattr(qs, "crps", lambda y, **_: np.full(len(y), qs.get_num_threads() * 1.0))
    assert set(distributed.crps(Y, da.from_array(Q), LEVELS).compute(scheduler="threads")) == {1}


class DieOnce(WorkerPlugin):
    """Ends the first worker process that has finished three tasks."""

    def __init__(self, marker):
        self.marker, self.finished = marker, 0

    def transition(self, key, start, finish, **_):
        self.finished += (start, finish) == ("executing", "memory")
        if self.finished == 3:
            try:
                self.marker.touch(exist_ok=False)
            except FileExistsError:
                return
            os._exit(1)


@pytest.fixture
def lost_worker(tmp_path):
    """A cluster of its own, and the file that appears once it has lost a worker.

    No test waits for that worker to come back, which on a busy machine it may never do.
    """
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    with cluster_of(2) as client:
        client.register_plugin(DieOnce(tmp_path / "lost"), name="die")
        yield client, tmp_path / "lost"


def test_a_summary_survives_a_lost_worker(lost_worker):
    same_summary(
        distributed.summarize(Y, da.from_array(Q, (20, 5)), LEVELS), qs.summarize(Y, Q, LEVELS)
    )
    assert lost_worker[1].exists()


def test_the_command_survives_a_lost_worker(lost_worker, leaderboard, tmp_path, monkeypatch):
    client, marker = lost_worker
    monkeypatch.setattr(opening, "MOST_FILES_IN_A_BUNDLE", 3)
    hub = write_hub(tmp_path / "hub", wide(days=12))
    arguments = hub, "--baseline", "a", "--time", "target_end_date", "--per-forecast"
    spread = leaderboard(
        *arguments, tmp_path / "spread.csv", "--scheduler", client.scheduler.address
    )
    assert marker.exists()
    assert spread.equals(leaderboard(*arguments, tmp_path / "local.csv"))
    assert pl.read_csv(tmp_path / "spread.csv").equals(pl.read_csv(tmp_path / "local.csv"))


@pytest.mark.parametrize(
    "options",
    [
        {
            "where": "location <> 'US'",
            "history": truth(wide(days=12)),
            "transform": "sqrt",
            "clip": (0, 9),
        },
        {"output_type": "sample"},
        {"output_type": "sample", "joint": "location"},
        {"output_type": "pmf", "categories": "0,1"},
        {"output_type": "mean"},
        {"output_type": "median"},
        {"probability": "value", "where": "output_type = 'mean'", "unit": "date,location"},
    ],
    ids=lambda options: "-".join(x for x in options.values() if isinstance(x, str)),
)
def test_every_kind_equals_a_local_run(client, tmp_path, monkeypatch, options):
    monkeypatch.setattr(opening, "MOST_FILES_IN_A_BUNDLE", 3)
    rng, table = np.random.default_rng(0), wide(days=12).filter(pl.col("date").dt.day() > 15)
    for index, part in enumerate(table.partition_by("model", "date")):
        p = rng.uniform(size=3)
        outputs = [("quantile", "0.5", p), ("mean", None, p), ("median", None, p)]
        outputs += [
            (kind, *pair) for kind in ("sample", "pmf") for pair in (("0", p), ("1", 1 - p))
        ]
        pl.concat(
            part[KEYS].with_columns(
                output_type=pl.lit(x), output_type_id=pl.lit(y, pl.String), value=z
            )
            for x, y, z in outputs
        ).write_csv(tmp_path / f"{index}.csv")
    observed = truth(table).with_columns(y=(pl.col("y") > 0).cast(int), w=pl.col("date").dt.day())
    options = {**options, "time": "date", "weights": "w", "per_forecast": True}
    local = tables.evaluate(tmp_path, observed, **options)
    spread = tables.evaluate(tmp_path, observed, scheduler=client.scheduler.address, **options)
    assert local.table["skill_low"].count() == 2
    for name in ("table", "scores", "pairwise"):
        assert getattr(spread, name).equals(getattr(local, name))
    assert (spread.notes, spread.warnings) == (local.notes, local.warnings)


def test_a_task_is_a_batch_of_files(client, tmp_path):
    with get_task_stream(client) as tasks:
        tables.evaluate(write_hub(tmp_path, wide(days=12)), scheduler=client.scheduler.address)
    assert sum("_task" in task["key"] for task in tasks.data) == 1


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:8786x", "tcp://127.0.0.1:99999", "a b", ""])
def test_an_address_that_is_none(command, csv, address):
    code, _, err = command(csv("y,q50 / 1,2"), "--scheduler", address)
    assert (code, "--scheduler must be an address such as" in err) == (1, True)


def test_a_cluster_with_no_workers(command, csv, monkeypatch, caplog):
    monkeypatch.setattr(_files, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(_files, "_LOOK_EVERY_SECONDS", 0.1)
    with cluster_of(0) as client:
        code, _, err = command(csv("y,q50 / 1,2"), "--scheduler", client.scheduler.address)
    assert "for a worker to join tcp://127.0.0.1" in caplog.text
    assert (code, "has no workers; start one with: dask worker" in err) == (1, True)


def test_a_bad_file_on_the_cluster_is_one_message(client, command, tmp_path):
    (tmp_path / "a.csv").write_text("y,q50\n1,many\n")
    code, _, err = command(tmp_path / "a.csv", "--scheduler", client.scheduler.address)
    assert (code, err.count("\n"), "a.csv: column 'q50' has 'many'" in err) == (1, 1, True)
