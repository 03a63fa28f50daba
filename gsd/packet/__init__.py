"""AX.25 and the file protocols. Nothing here does I/O or reads a clock."""
