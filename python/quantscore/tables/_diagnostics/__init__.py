"""What a run finds out beside the scores."""
