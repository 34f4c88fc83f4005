"""Where the workflow, the config and a run's files are."""

from pathlib import Path

from d2dpipe.cell.code_digest import IN_A_CLONE, PACKAGE

HOME = PACKAGE.parent if IN_A_CLONE else PACKAGE / "bundled"
"""The folder of the Snakefile, config/ and profiles/: inside an installed wheel, or else the clone."""

CELLS = "results/cells"
RUNS = ".snakemake/d2dpipe"
"""Each run has a folder here for its manifests and receipts, which goes when the run ends."""

CONFIG_VARIABLE = "D2DPIPE_CONFIG"
"""`d2dpipe run` names its configs here, as a JSON list, since Snakemake would refuse some of their encodings."""

DEFAULT_CONFIG = Path("config/config.yaml")


def default_config() -> Path:
    """The working directory's own config, or else the clone's."""
    if DEFAULT_CONFIG.exists():
        return DEFAULT_CONFIG
    if IN_A_CLONE:
        return HOME / DEFAULT_CONFIG
    raise ValueError(f"there is no {DEFAULT_CONFIG} in {Path.cwd()}; name a config, or make one with: d2dpipe init .")
