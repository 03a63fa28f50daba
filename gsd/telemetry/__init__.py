"""What frames say: their text, and the fields that a decoder finds in them."""
