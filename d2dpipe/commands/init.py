"""`d2dpipe init` writes a config, the examples, the cluster profiles and the manual into a folder.

With `--from`, the study that made a dataset takes the place of the config and the examples.
"""

import re
import shlex
from pathlib import Path

from d2dpipe.pipeline.files import HOME

_COPIED_AS_THEY_ARE = ("config/README.md", "profiles/slurm/config.yaml", "profiles/generic/config.yaml")
_MANUAL = "docs"
_RELATIVE_LINK = re.compile(r'(?P<opening>\]\(|src=")(?!https?:|#)(?P<target>[^)"]+)')


def main(folder: Path, dataset: Path | None) -> int:
    shipped = {name: (HOME / name).read_bytes() for name in _COPIED_AS_THEY_ARE} | _manual_files()
    if dataset:
        _restore(folder, dataset, shipped)
    else:
        _write(_examples() | shipped, folder)
    print(f"\nThe manual is in {folder / _MANUAL}. Start with tutorial.md; README.md lists the other pages.")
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
            if not _is_in_manual(name):
                print(f"wrote  {target}")
        elif not _is_in_manual(name):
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


def _restore(folder: Path, dataset: Path, shipped: dict[str, bytes]) -> None:
    """Write nothing unless all of it can be written. The `shipped` files are added where the folder lacks them."""
    from d2dpipe.study.restore import restored_study

    study = restored_study(dataset)
    targets = {folder / name: content for name, content in study.files.items()}
    targets |= {folder / name: content for name, content in shipped.items() if not (folder / name).exists()}
    for target, content in targets.items():
        _check_free(target, content, folder)
    for target, content in targets.items():
        if target.exists():
            print(f"kept   {target}, which is the same")
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as file:
            file.write(content)
        if not _is_in_manual(target.relative_to(folder).as_posix()):
            print(f"wrote  {target}")
    for warning in study.warnings:
        print(f"Warning: {warning}")
    if study.missing:
        print("\nThe dataset does not hold these, so supply them before you run. The config lists them too.")
        print(f"Their paths start from the folder '{folder}':")
        print(*(f"  {line}" for line in study.missing), sep="\n")
    if study.code_files:
        print("\nThe code is that of the dataset's author, and a run executes it. Read it, and the config, first:")
        print(*(f"  {folder / name}" for name in study.code_files), sep="\n")


def _check_free(target: Path, content: bytes, folder: Path) -> None:
    if not target.resolve().is_relative_to(folder.resolve()):
        raise ValueError(f"{target} leads out of {folder} through a link, so nothing was written")
    is_taken = target.exists() or target.is_symlink()
    if is_taken and not (target.is_file() and target.read_bytes() == content):
        raise ValueError(f"{target} is there already and differs, so nothing was written; name a new folder")


# The copy of the manual


def _manual_files() -> dict[str, bytes]:
    """Give the content for each name to write. The front page goes into docs/, so that README.md stays the user's."""
    files = {f"{_MANUAL}/README.md": _front_page().encode()}
    for file in sorted((HOME / _MANUAL).rglob("*")):
        if file.suffix in (".md", ".png"):
            files[file.relative_to(HOME).as_posix()] = file.read_bytes()
    return files


def _is_in_manual(name: str) -> bool:
    return name.startswith(f"{_MANUAL}/") and name.endswith((".md", ".png"))


def _front_page() -> str:
    """Give the README with its links as they must read from within docs/."""
    return _RELATIVE_LINK.sub(_from_within_the_manual, (HOME / "README.md").read_text(encoding="utf-8"))


def _from_within_the_manual(link: re.Match[str]) -> str:
    target = link["target"]
    if _is_in_manual(target.partition("#")[0]):
        return link["opening"] + target.removeprefix(f"{_MANUAL}/")
    return f"{link['opening']}../{target}"
