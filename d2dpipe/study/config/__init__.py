"""Read a config: its YAML, its keys, and the values that it gives to the parameters."""
