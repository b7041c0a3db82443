"""Reads files and frames as batches of typed rows. Nothing here knows of forecasts."""
