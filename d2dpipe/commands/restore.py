"""`d2dpipe init --from` writes out the study that made a dataset."""

from pathlib import Path

from d2dpipe.commands.manual import is_in_manual
from d2dpipe.study.restore import restored_study


def restore(folder: Path, dataset: Path, shipped: dict[str, bytes]) -> None:
    """Write nothing unless all of it can be written. The `shipped` files are added where the folder lacks them."""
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
        if not is_in_manual(target.relative_to(folder).as_posix()):
            print(f"wrote  {target}")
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
