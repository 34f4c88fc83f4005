"""`d2dpipe init` writes a config, the examples and the cluster profiles into a folder."""

import shlex
from pathlib import Path

from d2dpipe.pipeline.locations import HOME

_COPIED_AS_THEY_ARE = ("config/README.md", "profiles/slurm/config.yaml", "profiles/generic/config.yaml")


def main(folder: Path) -> int:
    for name, source in _sources().items():
        target = folder / name
        if target.exists():
            print(f"kept   {target}, which was already there")
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(source.read_bytes())
        print(f"wrote  {target}")
    change = "" if folder.resolve() == Path.cwd() else f"cd {shlex.quote(str(folder))} && "
    print(f"\nNext: {change}d2dpipe run\nFor the paper's figures: d2dpipe run config/paper.yaml")
    return 0


def _sources() -> dict[str, Path]:
    """Give the shipped file for each name to write."""
    sources = {
        "config/config.yaml": HOME / "config/examples/first_sweep.yaml",
        "config/paper.yaml": HOME / "config/config.yaml",
    }
    for name in _COPIED_AS_THEY_ARE:
        sources[name] = HOME / name
    for example in sorted((HOME / "config/examples").iterdir()):
        if example.is_file():
            sources[f"config/examples/{example.name}"] = example
    return sources
