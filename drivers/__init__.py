"""Radios, rotors and TNCs, on one transport. Knows nothing of gsd."""
