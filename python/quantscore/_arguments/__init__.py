"""Checks that belong to one family of functions: histories, pairs of scores, ensembles and paths.

They build on `_input`, and like it are shared with the reference.
"""
