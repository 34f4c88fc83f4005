"""Reading a config: the parameters, the values that they take, and the YAML that holds them."""
