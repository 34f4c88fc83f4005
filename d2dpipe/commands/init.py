"""`d2dpipe init` writes a config, the examples and the cluster profiles into a folder."""

import shlex
from pathlib import Path

from d2dpipe.pipeline.locations import HOME

_COPIED_AS_THEY_ARE = ("config/README.md", "profiles/slurm/config.yaml", "profiles/generic/config.yaml")


def main(folder: Path, dataset: Path | None) -> int:
    shipped = {name: HOME / name for name in _COPIED_AS_THEY_ARE}
    if dataset:
        from d2dpipe.commands.restore import restore  # xarray is slow to load

        restore(folder, dataset, shipped)
    else:
        _copy(_examples() | shipped, folder)
    change = "" if folder.resolve() == Path.cwd() else f"cd {shlex.quote(str(folder))} && "
    print(f"\nNext: {change}d2dpipe run")
    if not dataset:
        print("For the paper's figures: d2dpipe run config/paper.yaml")
    return 0


def _copy(sources: dict[str, Path], folder: Path) -> None:
    for name, source in sources.items():
        target = folder / name
        if target.exists():
            print(f"kept   {target}, which was already there")
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(source.read_bytes())
        print(f"wrote  {target}")


def _examples() -> dict[str, Path]:
    """Give the shipped file for each name to write."""
    sources = {
        "config/config.yaml": HOME / "config/examples/first_sweep.yaml",
        "config/paper.yaml": HOME / "config/config.yaml",
    }
    for example in sorted((HOME / "config/examples").iterdir()):
        if example.is_file():
            sources[f"config/examples/{example.name}"] = example
    return sources
