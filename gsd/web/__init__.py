"""The dashboard's server and static files."""
