"""One loop for each device, and the one door to the transmitter."""
