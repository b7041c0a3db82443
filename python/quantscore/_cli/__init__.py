"""The `quantscore` command."""
