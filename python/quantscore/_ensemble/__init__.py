"""`summarize_ensemble`, its `EnsembleSummary` and the sums behind that."""
