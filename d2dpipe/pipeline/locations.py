"""Say where the workflow, the config and the results are. Relative paths start at the root, the folder of results/."""

from pathlib import Path

from d2dpipe.support.installation import IN_A_CLONE, PACKAGE

HOME = PACKAGE.parent if IN_A_CLONE else PACKAGE / "bundled"
"""The Snakefile, config/ and profiles/ are here: in the clone, or inside an installed wheel."""

RESULTS = "results"
CELLS = f"{RESULTS}/cells"
STAMPS = f"{RESULTS}/.stamps"
RUNS = ".snakemake/d2dpipe"
"""Each run has a folder here for its manifests and receipts, which goes when the run ends."""

CONFIG_VARIABLE = "D2DPIPE_CONFIG"
"""`d2dpipe run` names its configs here, as a JSON list, since Snakemake would refuse some of their encodings."""

DEFAULT_CONFIG = Path("config/config.yaml")


def dataset_files(sweep: str) -> list[str]:
    """Name a sweep's netCDF file, its table and its provenance."""
    return [f"{RESULTS}/{sweep}.nc", f"{RESULTS}/{sweep}.csv", f"{RESULTS}/provenance/{sweep}.txt"]


def partial_file(sweep: str) -> str:
    return f"{RESULTS}/{sweep}.partial.nc"


def figure_files(sweep: str, figure: str) -> list[str]:
    return [f"{RESULTS}/figures/{sweep}/{figure}.{suffix}" for suffix in ("png", "pdf")]


def default_config() -> Path:
    """Find the working directory's own config, or else the clone's."""
    if DEFAULT_CONFIG.exists():
        return DEFAULT_CONFIG
    if IN_A_CLONE:
        return HOME / DEFAULT_CONFIG
    raise ValueError(f"there is no {DEFAULT_CONFIG} in {Path.cwd()}; name a config, or make one with: d2dpipe init .")


def own_config(directory: Path) -> Path | None:
    """Find the config in the directory to work in, or else in the present one."""
    for config in (directory / DEFAULT_CONFIG, DEFAULT_CONFIG):
        if config.exists():
            return config
    return None
