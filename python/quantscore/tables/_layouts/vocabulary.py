"""The names that columns usually go by."""

import re

OBSERVED = ("observed", "y")
# Taken for the observations only in a table that has neither of those.
OTHER_OBSERVED = (
    "target_value",
    "actual",
    "actuals",
    "truth",
    "true_value",
    "y_true",
    "observation",
    "oracle_value",
    "obs",
)
IN_TRUTH = (*OBSERVED, "oracle_value", "observation", "value")
MODEL = ("model", "model_id")
TARGETS = ("target", "target_type", "target_variable", "target_name", "target_id")

POINTS = ("mean", "median", "yhat", "y_hat", "y_pred", "point", "point_forecast")
# In a long table these might as well number the forecasts, so they count in a wide one alone.
OTHER_POINTS = ("forecast", "predicted", "prediction", "predictions", "pred")
SPREADS = ("sd", "std", "stddev", "variance")

TARGET_DATES = ("target_end_date", "target_date")
DATES = ("date", "truth_date", "ds", "time", "timestamp", "datetime", "valid_time", "index")
# Times that may be plain numbers. A week or a month is not among them, as it needs its year.
STEPS = ("day", "t", "period")

_ORIGIN = re.compile(
    r"cutoff|origin|vintage|issued?|made(_on)?|fold|window|as_of"
    r"|(origin|reference|forecast|forecast_reference|vintage|issue|init|run|nowcast)_(date|time)"
)
_HORIZON = re.compile(r"h|fh|step|(forecast_)?horizon(_\w+)?|lead(time|_\w+)?|\w+_ahead")


def is_origin(column: str) -> bool:
    """Whether `column` is named for when a forecast was made."""
    return _ORIGIN.fullmatch(column) is not None


def is_horizon(column: str) -> bool:
    return _HORIZON.fullmatch(column) is not None


def is_date_forecast(column: str) -> bool:
    """Whether `column` is named for the time that a forecast is of."""
    return column in (*TARGET_DATES, *DATES, *STEPS)
