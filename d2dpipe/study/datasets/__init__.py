"""The dataset of a sweep: building it, writing it as netCDF and CSV, and opening it again."""
