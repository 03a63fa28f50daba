"""Antennas, the link budget, the modem and what a pass can carry."""
