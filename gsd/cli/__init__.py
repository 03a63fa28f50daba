"""One thin module for each group of commands."""
