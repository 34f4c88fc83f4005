"""The command line. main.py reads the arguments, and each command is the module of its name."""
