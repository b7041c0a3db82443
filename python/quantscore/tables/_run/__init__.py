"""Drives a run: finds the sources, scores them bundle by bundle, and checks the whole."""
