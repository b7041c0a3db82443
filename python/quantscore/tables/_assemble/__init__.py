"""From rows to matrices of forecasts, each beside its observation."""
