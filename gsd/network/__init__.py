"""Many stations on one schedule."""
