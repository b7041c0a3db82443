"""A real cluster of worker processes on loopback gives the local result."""

import os
import sys

import cloudpickle
import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import polars as pl
import pytest
from dask.distributed import Client, LocalCluster, WorkerPlugin

import quantscore as qs
from quantscore import distributed
from sample_tables import LEVELS, QUANTILES, wide, write_hub
from support import close, plain_forecasts, same_summary

Y, Q = plain_forecasts(600, LEVELS)


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options, silence_logs=50) as cluster, Client(cluster) as client:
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


def test_a_task_uses_one_kernel_thread(monkeypatch, restore_threads):
    qs.set_num_threads(4)
    monkeypatch.setattr(qs, "crps", lambda y, *_: np.full(len(y), qs.get_num_threads() * 1.0))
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
def lost_worker(client, tmp_path):
    """The file that appears once a worker has been lost."""
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    client.wait_for_workers(2)
    client.register_plugin(DieOnce(tmp_path / "lost"), name="die")
    yield tmp_path / "lost"
    client.wait_for_workers(2)
    client.unregister_worker_plugin("die")


def test_a_summary_survives_a_lost_worker(lost_worker):
    same_summary(
        distributed.summarize(Y, da.from_array(Q, (20, 5)), LEVELS), qs.summarize(Y, Q, LEVELS)
    )
    assert lost_worker.exists()


def test_the_command_survives_a_lost_worker(client, lost_worker, leaderboard, tmp_path):
    arguments = write_hub(tmp_path / "hub", wide(days=10)), "--baseline", "a", "--per-forecast"
    spread = leaderboard(
        *arguments, tmp_path / "spread.csv", "--scheduler", client.scheduler.address
    )
    assert lost_worker.exists()
    assert spread.equals(leaderboard(*arguments, tmp_path / "local.csv"))
    assert pl.read_csv(tmp_path / "spread.csv").equals(pl.read_csv(tmp_path / "local.csv"))


def test_a_bad_file_on_the_cluster_is_one_message(client, command, tmp_path):
    (tmp_path / "a.csv").write_text("y,q50\n1,many\n")
    code, _, err = command(tmp_path / "a.csv", "--scheduler", client.scheduler.address)
    assert (code, err.count("\n"), "a.csv: column 'q50' has 'many'" in err) == (1, 1, True)
