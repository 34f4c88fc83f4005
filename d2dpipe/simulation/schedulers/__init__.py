"""How transmissions get their slots. Each module has a function `build`, which returns one `interfaces.Scheduler`."""
