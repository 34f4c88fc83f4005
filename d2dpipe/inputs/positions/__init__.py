"""The positions of users, from a table, an array or a DataFrame."""
