"""What every other package may use: messages, progress and the version."""
