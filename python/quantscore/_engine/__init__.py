"""Calls the Rust kernels on checked input, and manages their threads and groups."""
