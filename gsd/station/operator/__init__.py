"""Commands in, and state out."""
