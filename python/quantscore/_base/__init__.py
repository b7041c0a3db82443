"""What every other layer uses: types, errors and messages, text, files and optional imports."""
