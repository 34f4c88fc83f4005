"""What the kinds of figure are drawn from: panels, axes, series and the legend."""
