"""AX.25 and the PACSAT protocols. Nothing here does I/O or reads a clock."""
