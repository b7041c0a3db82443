"""Turns the rows of a table into matrices of forecasts, each beside its observation."""
