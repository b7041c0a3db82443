"""From the names of columns to what each is for."""
