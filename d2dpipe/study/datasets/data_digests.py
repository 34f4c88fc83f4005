"""A dataset records the digests of the data files that own code read among its `input_digests`."""

import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from d2dpipe.cell.own.data_files.ledger import Ledger, scratch_ledger
from d2dpipe.cell.own.data_files.versions import DataFile, changed_during_the_run
from d2dpipe.cell.own.data_files.watcher import watched

Result = TypeVar("Result")

_PREFIX = "data "


def data_digests(files: Iterable[DataFile], ledger: Ledger) -> dict[str, str]:
    """Give the entries for all the files that a sweep read. Raises ValueError if its steps read two versions of one."""
    versions: dict[str, str | None] = {}
    digests = {}
    for file in files:
        if ledger.is_written(file.mark):
            continue
        if versions.setdefault(file.name, file.digest) != file.digest and not file.is_listing:
            raise changed_during_the_run(file.name)
        if file.digest and not file.is_listing:
            digests[_PREFIX + file.name] = file.digest
    return dict(sorted(digests.items()))


def recorded_data(attributes: Mapping[Any, Any]) -> dict[str, str]:
    """Give the digest of each data file that a dataset was made from, by the file's name."""
    digests = json.loads(attributes.get("input_digests", "{}"))
    return {key.removeprefix(_PREFIX): digest for key, digest in digests.items() if key.startswith(_PREFIX)}


def with_recorded_data(attributes: Mapping[Any, Any], work: Callable[[], Result]) -> Result:
    """Do work that runs a dataset's own parts again. Raises ValueError if they read data that has changed since."""
    with scratch_ledger() as ledger:
        result, files = watched(work, ledger)
    recorded = recorded_data(attributes)
    # The names depend on the working directory, which may be another by now.
    names = {Path(name).name for name in recorded}
    for file in files:
        if file.digest and Path(file.name).name in names and file.digest not in recorded.values():
            raise ValueError(
                f"{file.name}, which {file.reader} reads, has changed since the dataset was made, so the figure would "
                "show another network. Restore it, or run the sweep again"
            )
    return result
