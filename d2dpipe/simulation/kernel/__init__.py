"""The code that numba compiles. The rest of the simulator reaches it through `adapter.py`."""
