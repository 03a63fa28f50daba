"""The station's topics on a broker, and the embedded broker."""
