"""The input rules. Plain NumPy, shared by the fast API and the reference."""
