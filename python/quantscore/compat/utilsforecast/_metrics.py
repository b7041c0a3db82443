"""How `evaluate` calls a metric, which it learns from the metric's signature."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, get_origin

import numpy as np

from quantscore.compat.utilsforecast import losses
from quantscore.compat.utilsforecast._frame import unwrapped
from quantscore.compat.utilsforecast._libraries import DataFrame
from quantscore.compat.utilsforecast._quantiles import ColumnByModel


class Metric:
    """One of our losses, one of the original's or a user's own function, or a partial of one."""

    def __init__(self, function: Callable[..., DataFrame]) -> None:
        self.name: str = getattr(function, "func", function).__name__
        self._function, self._ours = function, _on_our_kernels(function)
        self._parameters = inspect.signature(self._ours or function).parameters
        self.needs_history = "train_df" in self._parameters

    @property
    def takes_quantile_columns(self) -> bool:
        """Whether the metric's `models` is a dict from each model to its columns."""
        return get_origin(self._models_annotation) is dict

    @property
    def _models_annotation(self) -> Any:
        if "models" not in self._parameters:
            raise KeyError(f"the metric {self.name} needs a parameter named `models`")
        return self._parameters["models"].annotation

    def __call__(self, **arguments: Any) -> DataFrame:
        """Call the metric. The frames among `arguments` stay wrapped only for our own losses."""
        if self._ours:
            return self._ours(**arguments)
        return self._function(**{name: unwrapped(value) for name, value in arguments.items()})

    def calls(
        self, models: list[str], level: Sequence[float] | None
    ) -> Iterator[tuple[str, dict[str, Any]]]:
        """Yield the label in the result, and the particular arguments, of each call to make."""
        name, takes = self.name, self._parameters
        if "baseline" in takes:
            name = f"{name}_{takes['baseline'].default}"
        is_per_quantile = "q" in takes or self._models_annotation == ColumnByModel
        if not (is_per_quantile or "quantiles" in takes or "level" in takes):
            yield name, {"models": models}
        elif level is None:
            # The original's type of error, which comes from an assert.
            raise AssertionError(f"the metric {name} needs `level`, such as level=[80, 95]")
        elif is_per_quantile:
            for percent in level:
                for q, suffix in _quantiles([percent]):
                    columns = {model: f"{model}{suffix}" for model in models}
                    yield f"{name}_q{q}", {"models": columns} | ({"q": q} if "q" in takes else {})
        elif "quantiles" in takes:
            pairs = _quantiles(level)
            lists = {model: [f"{model}{suffix}" for _, suffix in pairs] for model in models}
            yield name, {"models": lists, "quantiles": np.array([q for q, _ in pairs])}
        else:
            for percent in level:
                yield f"{name}_level{percent}", {"models": models, "level": percent}


def _quantiles(level: Sequence[float]) -> list[tuple[float, str]]:
    """Return the ascending quantiles that bound the intervals, each with its columns' suffix."""
    tails = [(np.float64((100 - percent) / 200), percent) for percent in sorted(level)]
    lower = [(tail, f"-lo-{percent}") for tail, percent in reversed(tails)]
    return [*lower, *((1 - tail, f"-hi-{percent}") for tail, percent in tails)]


def _on_our_kernels(function: Callable[..., DataFrame]) -> Callable[..., DataFrame] | None:
    """Return our version of a loss of ours or of the original's, and None for any other."""
    if type(function) is partial:
        inner = _on_our_kernels(function.func)
        return inner and partial(inner, *function.args, **function.keywords)
    name = getattr(function, "__name__", None)
    if name not in losses.__all__:
        return None
    # A user's wrapper may have taken the name and module of a loss, so only identity counts.
    ours: Callable[..., DataFrame] = getattr(losses, name)
    theirs = getattr(sys.modules.get("utilsforecast.losses"), name, None)
    return ours if function is ours or function is theirs else None
