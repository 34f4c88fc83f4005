"""Build the dataset of a sweep, write it as netCDF and CSV, and open it again."""
