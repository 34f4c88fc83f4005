"""The built-in measures. Each is a function with the name of its file, written as a user's own would be."""
