"""Transceivers for Hamlib's back ends to drive. Each knows where it listens and where a frame would leave."""
