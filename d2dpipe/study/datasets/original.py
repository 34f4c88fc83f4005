"""A restored study knows the inputs and the versions of its original, and a run warns where its own differ.

`d2dpipe init --from` writes them into a file beside the config.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath

import numpy as np

from d2dpipe.support.version import __version__

SUFFIX = ".original.json"
"""It takes the place of the config's own suffix."""
INSTALLED_VERSIONS = {"d2dpipe": __version__, "numpy": np.__version__}
_OTHER_NUMBERS = "so the numbers may differ from those of the dataset that this study was restored from"


@dataclass(frozen=True)
class Original:
    """The dataset that a study was restored from had these."""

    sweep: str
    versions: dict[str, str]
    inputs: dict[str, str]
    """The demand and the positions have their digests here, under their keys in `input_digests`."""
    data: dict[str, str]
    """The files that own code read have their digests here."""

    def other_versions(self) -> Iterator[str]:
        for package, installed in INSTALLED_VERSIONS.items():
            recorded = self.versions.get(package, installed)
            if recorded != installed:
                yield f"{package} is at version {installed} and was at {recorded}, {_OTHER_NUMBERS}"

    def other_inputs(self, digests: Mapping[str, str]) -> Iterator[str]:
        """Compare with a sweep's `input_digests`, which is possible before any work."""
        for key, recorded in self.inputs.items():
            if key in digests and digests[key] != recorded:
                yield f"{key} does not match its recorded digest, {_OTHER_NUMBERS}"
            elif recorded not in digests.values():
                yield f"no input matches the recorded digest of {key}, {_OTHER_NUMBERS}"

    def other_data(self, read: Mapping[str, str]) -> Iterator[str]:
        """Compare with the digests of the files that own code has read. A file may be in another folder by now."""
        for name, recorded in self.data.items():
            namesakes = [name] if name in read else [each for each in read if _have_one_name(each, name)]
            if namesakes and all(read[each] != recorded for each in namesakes):
                yield f"{namesakes[0]}, which the code reads, does not match its recorded digest, {_OTHER_NUMBERS}"
            elif recorded not in read.values():
                yield f"the code did not read {name}, {_OTHER_NUMBERS}"


def original_of(config: Path) -> Original | None:
    """Give None for a config that was not restored."""
    file = config.with_suffix(SUFFIX)
    if not file.is_file():
        return None
    from pydantic import TypeAdapter, ValidationError  # jobs import this module, and need no pydantic

    try:
        return TypeAdapter(Original).validate_json(file.read_bytes())
    except ValidationError:
        raise ValueError(f"{file} is damaged; restore the study again, or delete it to run without its check") from None


def _have_one_name(path: str, other: str) -> bool:
    return PurePath(path).name == PurePath(other).name
