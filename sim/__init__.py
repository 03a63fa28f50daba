"""A simulated station and satellite that share no code with what they test."""
