"""What scikit-learn and yohou expect of a scorer, without needing either."""

from __future__ import annotations

import inspect
import sys
from importlib import import_module
from typing import Any, TypeVar

from quantscore._base.formats import require_known_format
from quantscore._base.messages import quoted

_Self = TypeVar("_Self", bound="Estimator")
_PICKLE_FORMAT = 1


class NotFittedError(ValueError, AttributeError):
    """Stands in for scikit-learn's."""


class InvalidParameterError(ValueError, TypeError):
    """Stands in for scikit-learn's."""


def not_fitted(message: str) -> Exception:
    return _theirs("sklearn.exceptions", NotFittedError)(message)


def invalid_parameter(message: str) -> Exception:
    return _theirs("sklearn.utils._param_validation", InvalidParameterError)(message)


def _theirs(module: str, ours: type[Exception]) -> type[Exception]:
    """A program can catch scikit-learn's class only if it has loaded it."""
    return getattr(sys.modules.get(module), ours.__name__, ours)


class Estimator:
    _lower_is_better = True
    _response_method = "predict_interval"

    @property
    def lower_is_better(self) -> bool:
        """Whether a search should prefer the lower score."""
        return self._lower_is_better

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        # yohou's search asks isinstance of its abstract base class, which reads this attribute
        # first. Registering here works in any order of imports, and never loads yohou.
        base = getattr(sys.modules.get("yohou.metrics.base"), "BaseIntervalScorer", None)
        if base is not None:
            base.register(Estimator)
        return type(self)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments; with `deep`, those of the weighters too."""
        params: dict[str, Any] = {}
        for name in sorted(inspect.signature(type(self)).parameters):
            value = getattr(self, name)
            if deep and hasattr(value, "get_params"):
                params |= {f"{name}__{key}": inner for key, inner in value.get_params().items()}
            params[name] = value
        return params

    def set_params(self: _Self, **params: Any) -> _Self:
        """Sets arguments by name, and a weighter's as in `time_weighter__half_life`."""
        names = list(self.get_params(deep=False))
        for key in sorted(params, key=lambda key: "__" in key):
            name, _, inner = key.partition("__")
            if name not in names:
                raise ValueError(f"Invalid parameter {quoted(name)}; the parameters are {names}")
            if inner:
                getattr(self, name).set_params(**{inner: params[key]})
            else:
                setattr(self, name, params[key])
        return self

    def get_metadata_routing(self) -> Any:
        """For scikit-learn's routing: a scorer asks for no metadata."""
        return import_module("sklearn.utils.metadata_routing").MetadataRequest(owner=self)

    def __sklearn_tags__(self) -> Any:
        tags = import_module("yohou.utils").Tags(estimator_type="scorer", requires_fit=False)
        tags.scorer_tags.prediction_type = "interval"
        tags.scorer_tags.requires_calibration = False
        tags.scorer_tags.lower_is_better = self._lower_is_better
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return {"version": _PICKLE_FORMAT, **vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        attributes = dict(state)
        # Releases 0.1.0 and 0.2.0 stored the same attributes, with no version.
        require_known_format(self, attributes.pop("version", 1), _PICKLE_FORMAT)
        vars(self).update(attributes)

    def __repr__(self) -> str:
        given = self.get_params(deep=False).items()
        shown = ", ".join(f"{name}={value!r}" for name, value in given if value is not None)
        return f"{type(self).__name__}({shown})"
