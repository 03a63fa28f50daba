"""What to do in each pass, and which passes to take."""
