"""The colours and markers that tell policies and values apart."""

import numpy as np
from matplotlib.colors import rgb_to_hsv, to_rgb

from d2dpipe.cell.parameters import PART_KINDS
from d2dpipe.figures.colors_and_markers import Palette, policy_markers, value_markers

BUILT_IN = PART_KINDS["policy"].built_in


def test_a_policy_looks_the_same_in_any_company_and_like_no_other():
    policies = [*BUILT_IN, *(f"mine.py:idea{i}" for i in range(6))]
    together = policy_markers(policies)
    assert len({look.color for look in together}) == len({look.shape for look in together}) == len(policies)
    assert [policy_markers([policy])[0] for policy in BUILT_IN] == together[: len(BUILT_IN)]


def test_a_numeric_hue_gets_lighter_with_its_value():
    lightness = [sum(look.color) for look in value_markers([100, 10, np.inf, 30], Palette(None))]
    assert np.argsort(lightness).tolist() == [1, 3, 0, 2]


def test_no_own_policy_looks_like_a_built_in_one():
    """Two colours look alike on a thin line if their hues are within 15 degrees and they are about as bright."""
    own = {policy_markers([f"idea_{number}"])[0].color for number in range(200)}
    for ours in policy_markers(list(BUILT_IN)):
        for theirs in own:
            hue, _, brightness = abs(rgb_to_hsv(to_rgb(ours.color)) - rgb_to_hsv(to_rgb(theirs)))
            assert 360 * min(hue, 1 - hue) > 15 or brightness > 0.15, (ours.color, theirs)
