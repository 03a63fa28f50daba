"""Fake devices, the radio channel and a PACSAT. They share no code with gsd, so that they can prove it wrong."""
