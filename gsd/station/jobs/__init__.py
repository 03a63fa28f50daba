"""The work of a contact."""
