"""Collecting the warnings of a sweep."""

import warnings

import d2dpipe


def sweep_with_warnings(**keywords):
    """The dataset, and the text of each warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        ds = d2dpipe.sweep(**keywords)
    return ds, [str(warning.message).removeprefix("Check: ") for warning in caught]


def warnings_of(**keywords):
    return sweep_with_warnings(**keywords)[1]
