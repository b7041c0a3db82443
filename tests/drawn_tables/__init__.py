"""Random input for `quantscore.tables`, for the tests that hold it to its twin and to properties.

`cases` draws forecasts and options, `writing` turns them into frames and files, and `comparing`
reads the results back.
"""

from hypothesis import Phase, given, settings
from hypothesis import strategies as st


def for_seeds(share):
    """Run a test on `share` of the profile's examples, each of which is one seed.

    A smaller seed makes no smaller table, so a failure is not shrunk.
    """
    count = max(2, round(share * settings().max_examples))
    unshrunk = settings(max_examples=count, phases=[Phase.explicit, Phase.generate])
    return lambda test: unshrunk(given(seed=st.integers(0, 2**32))(test))
