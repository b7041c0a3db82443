"""Replaces the evaluation of GluonTS 0.17, with its numbers. It needs GluonTS, but not PyTorch."""

from typing import Any as _Any

from quantscore._base.public import publish as _publish
from quantscore.compat import _original
from quantscore.compat.gluonts._evaluate import evaluate_forecasts, evaluate_model
from quantscore.compat.gluonts._evaluator import evaluator_class as _evaluator_class

# These inherit from GluonTS's classes, so they are made when they are first asked for.
Evaluator: _Any
MultivariateEvaluator: _Any

__all__ = ["Evaluator", "MultivariateEvaluator", "evaluate_forecasts", "evaluate_model"]
_publish(globals())

_REPLACED = (
    "gluonts.model",
    "gluonts.model.evaluation",
    "gluonts.evaluation",
    "gluonts.ev.metrics",
)


def __getattr__(name: str) -> _Any:
    if name in __all__:
        return _evaluator_class(name)
    for module in _REPLACED:
        try:
            return _original.original_attribute(module, name)
        except AttributeError:
            continue
    return _original.original_attribute("gluonts", name)
