"""The texts of a figure: what they say, how they are marked up, and their fonts and sizes."""
