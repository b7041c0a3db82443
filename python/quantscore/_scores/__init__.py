"""The array API, with a file per family of scores. `reference` has a twin of each file."""
