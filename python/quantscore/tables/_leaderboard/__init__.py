"""From the totals of a run to its leaderboard, skill and intervals."""
