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
MODEL = ("model", "model_id", ".model")
TARGETS = ("target", "target_type", "target_variable", "target_name", "target_id")
# These say on what scale, in what unit or of what variable a forecast is, so they are like targets.
MEASURES = (
    "scale",
    "transform",
    "transformation",
    "unit",
    "units",
    "uom",
    "unit_of_measure",
    "variable",
    "variable_name",
    "var",
    "measure",
    "quantity",
    "indicator",
    "outcome",
)

POINTS = ("mean", "median", "yhat", "y_hat", "y_pred", "point_forecast")
# In a long table these might as well number the forecasts, so they count in a wide one alone.
OTHER_POINTS = ("forecast", "predicted", "prediction", "predictions", "pred")
SPREADS = ("sd", "std", "stddev", "variance")

TARGET_DATES = ("target_end_date", "target_date", "valid_time", "valid_date")
DATES = ("date", "truth_date", "ds", "time", "timestamp", "datetime", "index")
# Times that may be plain numbers. A week or a month is not among them, as it needs its year.
STEPS = ("day", "t", "period")

_POINT = re.compile(
    r"((y|pred|predicted|prediction|forecast|point)?_)?(mean|median|yhat\d*|y_hat|y_pred)"
    r"|point_(forecast|estimate|pred|prediction)"
)
_PLAIN_ORIGIN = re.compile(
    r"cutoff"
    r"|(origin|reference|forecast|forecast_reference|vintage|issue|init|run|nowcast)_(date|time)"
    r"|(origin|reference)_(epi_?)?(week|month|year)"
)
_OTHER_ORIGIN = re.compile(r"origin|vintage|issued?|made(_on)?|fold|window|as_of|\.id")
_LABEL = re.compile(
    r"[xyz]|lat(itude)?|lon(gitude)?|(.*_)?(id|name|code)|year|month|week|hour"
    r"|location|station|site|seed|split|run|as_of|output_type"
)
_HORIZON = re.compile(r"h|fh|step|(forecast_)?horizon(_\w+)?|lead(time|_\w+)?|\w+_ahead")


def is_point_forecast(column: str) -> bool:
    return _POINT.fullmatch(re.sub(r"[-.]", "_", column)) is not None


def says_when_made(column: str) -> bool:
    """Return True if `column` can only be an origin or a horizon. `origin` itself may be an
    airport.
    """
    return _PLAIN_ORIGIN.fullmatch(column) is not None or column in ("horizon", "lead_time")


def is_origin(column: str) -> bool:
    """Return True if `column` is named for the time at which a forecast was made."""
    return bool(_PLAIN_ORIGIN.fullmatch(column) or _OTHER_ORIGIN.fullmatch(column))


def is_horizon(column: str) -> bool:
    return _HORIZON.fullmatch(column) is not None


def may_be_measured(column: str) -> bool:
    """Return True unless `column` is named for a position, a time or a label."""
    is_time = is_origin(column) or is_horizon(column) or is_date_forecast(column)
    return not (is_time or column in (*MODEL, *TARGETS) or _LABEL.fullmatch(column))


def is_date_forecast(column: str) -> bool:
    """Return True if `column` is named for the time that a forecast is about."""
    return column in (*TARGET_DATES, *DATES, *STEPS)
