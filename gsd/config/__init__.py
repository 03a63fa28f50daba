"""The config file: one module for each group of tables, joined in `model` and read by `load`."""
