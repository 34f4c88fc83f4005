"""Which files the users cache. Each module has a function `build`, which returns one `interfaces.Policy`."""
