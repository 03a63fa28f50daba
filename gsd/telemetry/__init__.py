"""The station's state on MQTT, and what other tools make of it."""
