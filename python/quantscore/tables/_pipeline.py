"""A whole run: every source scored, the results merged, and the checks that span sources."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from quantscore.tables._assemble.truth import Truth
from quantscore.tables._io import sources as _sources
from quantscore.tables._options import Options, listed
from quantscore.tables._task import Partial, Plan, name_forecast, score_source


class Run:
    def __init__(
        self, forecasts: Any, truth: Any, options: Options, *, summarize: bool, per_forecast: bool
    ) -> None:
        self.sources = _sources.find(forecasts, "forecasts")
        self.truths = (
            _sources.hub_truth(self.sources) if truth is None else _sources.find(truth, "truth")
        )
        # A folder of forecasts often holds their truth too.
        files = {source.data for source in self.truths if isinstance(source.data, Path)}
        others = [x for x in self.sources if not (isinstance(x.data, Path) and x.data in files)]
        self.sources = others or self.sources
        found = Truth(self.truths, options) if self.truths else None
        self.plan = Plan(options, found, len(self.sources) > 1, summarize, per_forecast)

    def locally(self) -> Partial:
        return self.merged(score_source(self.plan, source) for source in self.sources)

    def merged(self, partials: Iterable[Partial]) -> Partial:
        """`partials` come in the order of the sources, so that sums do not depend on timing."""
        total = Partial()
        for done, partial in enumerate(partials, start=1):
            if done > 1 and partial.model != total.model:
                raise ValueError(
                    f"{self.sources[0].name} has its models in {total.model!r}, and "
                    f"{self.sources[done - 1].name} in {partial.model!r}; give that column one name"
                )
            total.add(partial)
            self._refuse_blind_join(total)
        self._refuse_nothing(total)
        self._refuse_repeats(total)
        return total

    def _refuse_blind_join(self, total: Partial) -> None:
        if len(targets := total.findings.blind_targets) > 1 and self.plan.truth:
            raise ValueError(
                f"{max(targets.values())}: the forecasts have several targets "
                f"({listed(sorted(targets))}), which {self.plan.truth.name} cannot tell apart; "
                "give it a target column, or choose one with `where`, as in "
                f"\"target = '{min(targets)}'\""
            )

    def _refuse_nothing(self, total: Partial) -> None:
        kinds = {levels is None for levels, _ in total.tally.sets()}
        if len(kinds) > 1:
            raise ValueError(
                "some files hold quantiles and some samples; score each kind by itself"
            )
        if not kinds and not total.scores:
            where = self.plan.options.where
            causes = [note for note in total.findings.notes if "left out" in note]
            causes += [f"`where` keeps only {where!r}"] if where else []
            names = listed([source.name for source in self.sources], 2)
            raise ValueError(
                f"no forecasts to score in {names}: {'; '.join(causes) or 'there are no rows'}"
            )
        if self.plan.truth and not total.findings.matched:
            raise ValueError(
                f"no forecast has an observation: {total.findings.unmatched}; check `on`, and "
                "that both spell their identifiers alike"
            )

    def _refuse_repeats(self, total: Partial) -> None:
        prints = np.sort(np.concatenate(total.prints))
        if (repeats := prints[1:][prints[1:] == prints[:-1]]).size:
            first, second, *_ = (
                x for x, kept in zip(self.sources, total.prints, strict=True) if repeats[0] in kept
            )
            raise ValueError(
                f"{first.name} and {second.name} both have the forecast for "
                f"{name_forecast(self.plan, first, int(repeats[0]))}; keep it in one of them, or "
                "if each file is a model, set `model` to 'file'"
            )
