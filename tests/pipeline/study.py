"""The small study that the workflow tests start from."""

DEFAULTS = {"N_f": 12, "side": 80, "starts": 2}


def sweeps():
    return {
        "main": {
            "grid": {"R0": ["100 kbps", 1e6], "policy": ["popularity"], "beta": 1},
            "figures": {"curve": {"x": "R0"}},
        },
        # Its first cell is also in `main`.
        "mixed": {
            "grid": {"policy": ["popularity", "interior_point", "mine.py:idea"], "R0": 1e5, "drops": [0, 20]},
            "exclude": [{"policy": ["interior_point", "mine.py:idea"], "drops": 20}],
            "figures": {},
        },
    }
