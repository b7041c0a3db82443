"""Checks that belong to one family of functions, such as the scores of paths or the comparisons.

They build on `_input`, and like it are shared with the reference.
"""
