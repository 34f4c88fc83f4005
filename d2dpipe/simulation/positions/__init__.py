"""Where the users stand. Each module has a function `build`, which returns one `interfaces.Positions`."""
