"""Turns the sums of a run into its leaderboard, with relative skill and intervals."""
