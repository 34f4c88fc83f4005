"""`d2dpipe init`."""

import shlex
from pathlib import Path

from d2dpipe.pipeline.planning.locations import HOME


def main(folder: Path) -> int:
    examples = (path for path in (HOME / "config/examples").iterdir() if path.is_file())
    sources = {
        "config/config.yaml": HOME / "config/examples/first_sweep.yaml",
        "config/paper.yaml": HOME / "config/config.yaml",
        **{
            name: HOME / name
            for name in ("config/README.md", "profiles/slurm/config.yaml", "profiles/generic/config.yaml")
        },
        **{f"config/examples/{path.name}": path for path in sorted(examples)},
    }
    for name, source in sources.items():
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
