"""The loss between two users. Each module has a function `build`, which returns one `interfaces.Channel`."""
