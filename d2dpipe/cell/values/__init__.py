"""A parameter takes values of one kind, which reads and checks them."""
