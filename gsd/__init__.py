"""A ground-station daemon. The public Python API is in docs/python-api.md; every other name is private."""

__version__ = "0.1.0"
