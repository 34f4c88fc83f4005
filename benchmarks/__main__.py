"""`python -m benchmarks [NAME ...]` runs the benchmarks, and fails if one misses its target."""

import importlib
import sys

NAMES = (
    "simulation",
    "large_drops",
    "cores",
    "network_parts",
    "measures",
    "caching",
    "refined_design",
    "simulated_design",
    "workflow",
    "demand",
    "accuracy",
    "accuracy_variations",
)


def main(names):
    if unknown := set(names) - set(NAMES):
        return f"no benchmark is called {', '.join(unknown)}; there are {', '.join(NAMES)}"
    missed = []
    for name in names or NAMES:
        print(f"\n{name}", flush=True)
        if not importlib.import_module(f"benchmarks.{name}").main():
            missed.append(name)
    return f"\ntargets missed in: {', '.join(missed)}" if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
