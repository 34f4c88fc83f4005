"""How every benchmark states a result."""


def report(name, measured, *, at_least=None, at_most=None, detail=""):
    """Print a figure beside its target, if it has one, and return whether it meets it."""
    met = (at_least is None or measured >= at_least) and (at_most is None or measured <= at_most)
    target = f"≥ {at_least:g}" if at_least is not None else f"≤ {at_most:g}" if at_most is not None else ""
    verdict = ("met" if met else "MISSED") if target else ""
    print(f"{name:<64} {measured:>9.3g}  {target:<7} {verdict:<7} {detail}", flush=True)
    return met
