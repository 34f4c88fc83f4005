"""How the kernel's functions are compiled.

Indices that come from data are cast to `np.uint64` throughout, which spares numba's test for a negative index.
"""

import numba

# The kernel allocates nothing. Without numba's runtime, passing arrays costs no atomic reference counts.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

entry_point = numba.njit(**_OPTIONS)
"""For a function that Python calls. Its wrapper takes long to compile, so the others have none."""
compiled = numba.njit(no_cpython_wrapper=True, **_OPTIONS)
"""For a function that only compiled code may call."""
inlined = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
"""For a small function that only compiled code may call."""
