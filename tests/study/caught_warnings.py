"""Collecting the warnings of a sweep."""

import warnings

import d2dpipe


def spoken(**keywords):
    """The dataset, and the text of each warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        ds = d2dpipe.sweep(**keywords)
    return ds, [str(warning.message).removeprefix("Check: ") for warning in caught]


def doubts(**keywords):
    return spoken(**keywords)[1]
