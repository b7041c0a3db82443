"""What `quantscore.tables` should answer, worked out by plain loops from the manual's definitions.

This twin shares no code with the package. `scoring` joins, rescales and scores each forecast, with
the formulas of `kinds` and the scales of `history`. `results` makes the tables, with the figures
that `comparisons` and `tasks` get from several models.

A forecast is a dict of its identifiers, with its numbers under "values": a dict from each level,
sample, class or threshold to what was predicted for it. `options` are the keywords of `tables`.
"""
