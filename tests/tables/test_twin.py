"""However one set of forecasts is written out, every figure is that of the naive twin."""

import random

import pytest

from drawn_tables import for_seeds
from drawn_tables.cases import KINDS, draw_case
from drawn_tables.comparing import BOOTSTRAPPED, assert_same, results_of
from drawn_tables.writing import as_files, as_frames, layouts_of
from naive_tables import results
from quantscore.tables._assemble import gathering
from quantscore.tables._io import chunks, opening, table
from quantscore.tables._leaderboard import contest


def column_names(figures):
    return {name for row in figures.values() for name in row}


def assert_is_the_twins(case, summary, pairs):
    rows = case.scored()
    for found, expected in (
        (summary, results.summary(case.kind, rows, case.by, case.options)),
        (pairs, results.pairs(rows, case.by, case.options)),
    ):
        unchecked = column_names(found) - column_names(expected) - BOOTSTRAPPED
        assert not unchecked, f"the twin does not work out {unchecked}"
        assert_same(found, expected, ignored=BOOTSTRAPPED)


@pytest.mark.parametrize("kind", KINDS)
@for_seeds(0.35)
def test_every_figure_of_a_plain_frame_is_the_twins(kind, seed):
    rng = random.Random(f"plain {kind} {seed}")
    case = draw_case(rng, kind)
    keywords = as_frames(case, rng.choice(layouts_of(case)))
    assert_is_the_twins(case, *results_of(keywords, case.by))


@pytest.mark.parametrize("kind", KINDS)
@for_seeds(0.25)
def test_every_figure_is_the_twins_however_the_input_is_written(tmp_path_factory, kind, seed):
    rng = random.Random(f"written {kind} {seed}")
    case = draw_case(rng, kind)
    keywords = as_files(rng, case, tmp_path_factory.mktemp("twin"))
    with pytest.MonkeyPatch.context() as patch:
        # With low limits, a small table is read in pieces as a large one is.
        patch.setattr(gathering, "ROWS_AT_ONCE", rng.choice([50, 150, 10**6]))
        patch.setattr(table, "BATCH_ROWS", rng.choice([97, 10**6]))
        patch.setattr(chunks, "CHUNK_BYTES", rng.choice([5000, 10**6]))
        patch.setattr(opening, "MOST_FILES_IN_A_BUNDLE", rng.choice([1, 3, 100]))
        # So are many contests, or large ones.
        patch.setattr(contest, "_CELLS_AT_ONCE", rng.choice([40, 10**6]))
        patch.setattr(contest, "_CELLS_KEPT", rng.choice([0, 10**6]))
        assert_is_the_twins(case, *results_of(keywords, case.by))
