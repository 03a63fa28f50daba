"""The daemon: it carries out the plan on the devices."""
