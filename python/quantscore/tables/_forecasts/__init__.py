"""Forecasts in memory, ready to be scored, and the identifiers that tell them apart."""
