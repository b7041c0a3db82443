"""The report: one page that says which model is best, how sure that is, and where it fails."""
