"""Which files each user holds. Each module has a function `build`, which returns one `interfaces.Placement`."""
