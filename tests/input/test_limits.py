"""Small inputs that would take hours or gigabytes are refused, under a cap on memory."""

import json
import sys

import pytest

from support import run_python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")

SCRIPT = """
import json, pathlib, resource, tempfile
import numpy as np, polars as pl
import quantscore as qs
from quantscore import tables
from quantscore.compat import kdiagram, properscoring, scoringrules, sigmaeval

ones, count = np.ones, np.arange

def where(sql):
    rows = pl.DataFrame({"id": ["a", "b"], "h": [1, 2], "y": 1.0, "q50": 1.0})
    return tables.evaluate(rows, where=sql)

def hub(config):
    with tempfile.TemporaryDirectory() as folder:
        root = pathlib.Path(folder)
        (root / "hub-config").mkdir()
        text = config if isinstance(config, str) else json.dumps(config)
        (root / "hub-config/tasks.json").write_text(text)
        (root / "model-output/a-b").mkdir(parents=True)
        rows = "location,output_type,output_type_id,value\\nUS,quantile,0.5,1\\n"
        (root / "model-output/a-b/2024-01-01-a-b.csv").write_text(rows)
        tables.evaluate(root, truth=pl.DataFrame({"location": ["US"], "observed": 1.0}))

def refs(name, times):
    return [{"$ref": "#/" + name}] * times

def scores(models, rows, **options):
    table = pl.DataFrame({"model": count(rows) % models, "t": count(rows), "score": 1.0})
    tables.evaluate(table.cast({"model": str}), score="score", baseline="0", **options)

where("h > 0")  # Threads, whose stacks count as memory, start before the cap is set.
pages = int(pathlib.Path("/proc/self/statm").read_text().split()[5])
cap = pages * resource.getpagesize() + (1 << 30)
resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
for call in json.loads(input()):
    try:
        eval(call)
        print("no refusal")
    except Exception as error:
        print(isinstance(error, ValueError), json.dumps(str(error)))
"""
CELLS, COMPARISONS = "limit of 200,000,000 in all", "limit of 100,000,000,000"
STEPS, GROWTH = "limit of 200 names and operations", "limit of 10,000 times"
REFUSALS = {
    "qs.brier_decomposition([0], ones((1, 1000)) / 1000, bins=10**6)": CELLS,
    "sigmaeval.brier_score_components([0], ones((1, 10000)) / 10000, 10**6)": CELLS,
    "qs.summarize(ones(3000), ones((3000, 1)), [0.5], by=count(3000)).pit_histogram(10**6)": CELLS,
    "qs.summarize_ensemble(ones(900), ones((900, 2)), by=count(900)).pit_histogram(10**6)": CELLS,
    "qs.brier_ensemble(ones(50000), ones((50000, 2)), count(50000))": CELLS,
    "properscoring.threshold_brier_score(ones(50000), ones((50000, 2)), count(50000))": CELLS,
    "qs.rps_ensemble([1], ones((1, 10**6)), count(10**6))": COMPARISONS,
    "qs.energy_score(ones((1, 2)), ones((1, 10**6, 2)))": COMPARISONS,
    "qs.variogram_score(ones((1, 10**6)), ones((1, 2, 10**6)))": COMPARISONS,
    "scoringrules.es_ensemble(ones(2), ones((10**6, 2)))": COMPARISONS,
    "scoringrules.vs_ensemble(ones(10**6), ones((2, 10**6)))": COMPARISONS,
    "qs.diebold_mariano(count(10**6), ones(10**6), horizon=500000)": COMPARISONS,
    "kdiagram.plot_pit_histogram(ones(1), ones((1, 1)), [0.5], n_bins=10**10)": "1 to 10,000",
    "where('h > 0' + ' ' * 10**6)": "limit of 1,000,000 characters",
    "where(' OR '.join(['h = 1'] * 8000))": "limit of 400 ANDs and ORs",
    "where('h' + ' + 1' * 30000 + ' > 0')": STEPS,
    "where('h' + ' BETWEEN 0 AND 1' * 30)": STEPS,
    "where('(' * 30 + 'h > 0' + ' AND h > 0) BETWEEN false AND true' * 30)": STEPS,
    "where('NULLIF(' * 30 + 'h' + ', 0)' * 30 + ' > 0')": STEPS,
    "where('SPLIT_PART(' * 20 + 'id' + \", 'b', 1)\" * 20 + ' = id')": STEPS,
    "where('CASE ' * 20 + 'h' + ' WHEN 1 THEN 1 WHEN 2 THEN 2 END' * 20 + ' > 0')": STEPS,
    "where('replace(' * 12 + 'id' + \", 'a', 'aaaaaaaaaa')\" * 12 + ' = id')": GROWTH,
    "where(\"lpad(id, 3000000000, 'x') = id\")": GROWTH,
    "where(\"rpad(id, TIME '01:00:00') = id\")": GROWTH,
    "where('rpad(id, h * 9999 * 9999 * 9999) = id')": GROWTH,
    "where('rpad(id, coalesce(h, 9999 * 9999 * 20)) = id')": GROWTH,
    "where(\"repeat('a', 3000000000) = id\")": GROWTH,
    "where('repeat(repeat(repeat(id, 9999), 9999), 9999) = id')": GROWTH,
    "where(\"replace(repeat(id, 9999), 'a', repeat(id, 9999)) = id\")": GROWTH,
    "where('NULL = ANY(0)')": "ANY takes a list",
    "hub('[' * 100000)": "not a JSON object",
    "hub({'rounds': refs('r', 900), 'r': {'model_tasks': refs('t', 900)},"
    " 't': {'target_metadata': [{}] * 900}})": "limit of 100,000 objects",
    "hub({'rounds': [{'model_tasks': refs('t', 9000)}], 't': {'target_metadata': [{}],"
    " 'task_ids': {'a': {'optional': list(range(30000))}}}})": "limit of 5,000,000 listed values",
    "scores(20000, 20000, across='t')": "values of `across` are past the limit of 10,000,000",
    "scores(300, 40000, time='t')": "values of `time` are past the limit of 10,000,000",
}


@pytest.fixture(scope="module")
def outcomes():
    lines = run_python(SCRIPT, input=json.dumps(list(REFUSALS))).splitlines()
    return dict(zip(REFUSALS, lines, strict=True))


@pytest.mark.parametrize("call", REFUSALS)
def test_a_call_past_a_limit_is_refused(outcomes, call):
    assert outcomes[call].startswith("True ")
    if "unsupported function 'repeat'" in outcomes[call]:
        pytest.skip("Polars has repeat only from 2.2")
    assert REFUSALS[call] in outcomes[call]
