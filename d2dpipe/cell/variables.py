"""The variables of a dataset, with their `long_name` and `units`."""

PER_CELL = {
    "p_offload": ("successful offloading probability", "1"),
    "p_offload_refined": ("successful offloading probability, refined analysis", "1"),
    "p_offload_bound": ("upper bound on the offloading probability", "1"),
    "p_self": ("own-cache probability", "1"),
    "p_hit": ("cache-hit probability", "1"),
    "n_slots": ("slots per period", "1"),
    "tau": ("scheduling factor", "1"),
    "n_files": ("files in the catalogue", "1"),
    "transmitter_density": ("transmitter density", "1/m²"),
    "p_offload_sim": ("successful offloading probability, simulated", "1"),
    "p_offload_sim_se": ("standard error of the simulation", "1"),
    "p_hit_sim": ("cache-hit probability, simulated", "1"),
    "p_hit_sim_se": ("standard error of the simulated cache-hit probability", "1"),
    "transmitter_density_sim": ("transmitter density, simulated", "1/m²"),
}

PER_FILE = {
    "caching_probability": ("caching probability", "1"),
    "request_probability": ("request probability", "1"),
}

SIMULATED = tuple(name for name in PER_CELL if "_sim" in name)


def attributes_of(variable: str) -> dict[str, str]:
    return dict(zip(("long_name", "units"), (PER_CELL | PER_FILE)[variable], strict=True))
