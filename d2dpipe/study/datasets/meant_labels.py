"""Match what a user wrote with the labels of a dataset's coordinate."""

import math


def is_meant(label: object, written: object) -> bool:
    """Tell whether what a user wrote differs from a label only by being text, or by rounding, as np.arange's do."""
    if str(label) == str(written):
        return True
    if str(label) in ("True", "False"):
        return str(label).lower() == str(written).lower()
    try:
        number = float(str(written))
        # Two large seeds are as close as rounding, and still differ.
        return label == number if isinstance(label, int) else math.isclose(float(str(label)), number, rel_tol=1e-12)
    except ValueError:
        return False
