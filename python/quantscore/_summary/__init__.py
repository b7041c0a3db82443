"""`Summary` and the sums behind it. Plain NumPy, shared with the reference."""
