"""A paired dataset adds these names. They stand apart from `blocks.py`, so that planning need not load xarray."""

BLOCK = "block"


def blocks_name(variable: str) -> str:
    return f"{variable}_blocks"
