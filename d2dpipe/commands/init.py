"""`d2dpipe init` writes a config, the examples, the cluster profiles and the manual into a folder."""

import shlex
from pathlib import Path

from d2dpipe.commands.manual import is_in_manual, manual_files
from d2dpipe.pipeline.locations import HOME

_COPIED_AS_THEY_ARE = ("config/README.md", "profiles/slurm/config.yaml", "profiles/generic/config.yaml")


def main(folder: Path, dataset: Path | None) -> int:
    shipped = {name: (HOME / name).read_bytes() for name in _COPIED_AS_THEY_ARE} | manual_files()
    if dataset:
        from d2dpipe.commands.restore import restore  # xarray is slow to load

        restore(folder, dataset, shipped)
    else:
        _write(_examples() | shipped, folder)
    print(f"\nThe manual is in {folder / 'docs'}. Start with tutorial.md; README.md lists the other pages.")
    change = "" if folder.resolve() == Path.cwd() else f"cd {shlex.quote(str(folder))} && "
    print(f"Next: {change}d2dpipe run")
    if not dataset:
        print("For the paper's figures: d2dpipe run config/paper.yaml")
    return 0


def _write(files: dict[str, bytes], folder: Path) -> None:
    """Keep what is there. Of the manual's many files, name only those that differ from this version's."""
    for name, content in files.items():
        target = folder / name
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(content)
            if not is_in_manual(name):
                print(f"wrote  {target}")
        elif not is_in_manual(name):
            print(f"kept   {target}, which was already there")
        elif target.read_bytes() != content:
            print(f"kept   {target}, which differs from this version's manual; delete it to have it written again")


def _examples() -> dict[str, bytes]:
    """Give the content for each name to write."""
    files = {
        "config/config.yaml": (HOME / "config/examples/first_sweep.yaml").read_bytes(),
        "config/paper.yaml": (HOME / "config/config.yaml").read_bytes(),
    }
    for example in sorted((HOME / "config/examples").iterdir()):
        if example.is_file():
            files[f"config/examples/{example.name}"] = example.read_bytes()
    return files
