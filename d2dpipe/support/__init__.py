"""What every other package may use: messages, progress, several cores and the version."""
