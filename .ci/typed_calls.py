"""Calls that mypy must reject. Under `strict`, an `ignore` that is not needed is an error."""

from quantscore import tables

tables.summarize("a.csv", baseline="x", where="horizon > 0", clip=(0, None))
tables.summarize("a.csv", baselin="x")  # type: ignore[call-arg]
tables.evaluate("a.csv", method="exact")  # type: ignore[arg-type]
tables.score("a.csv", by="model")  # type: ignore[call-arg]
