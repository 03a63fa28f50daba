"""The thread on which MQTT, the page and the control socket run."""
