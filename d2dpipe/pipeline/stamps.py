"""A stamp records what a dataset or a figure was made from.

Their names are fixed, so a name cannot tell whether they follow the config. A stamp can, and it lives in results/, so
it travels with a copy.
"""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from d2dpipe.cell.code_digest import Code
from d2dpipe.pipeline.files import STAMPS, content_digest, replacing
from d2dpipe.pipeline.run_folder import RunFolder
from d2dpipe.pipeline.store import Entry

_KEY_OF_WARNINGS = "doubts"
"""A stamp's file has its warnings under this key, in every release."""


@dataclass(frozen=True)
class Stamp:
    recipe: str
    """The recipe is a digest of all that decides the outputs."""
    outputs: dict[str, str | None] = field(default_factory=dict)
    """Each file has the digest of its content, as do the inputs."""
    inputs: dict[str, str | None] = field(default_factory=dict)
    run: str = ""
    """This run wrote the outputs."""
    configs: list[str] | None = None
    """These config files describe the dataset's sweep. A stamp from an earlier version does not say."""
    warnings: list[str] = field(default_factory=list)
    """These arose as the outputs were made. Every later run repeats them."""
    data: list[dict[str, Any]] = field(default_factory=list)
    """Own code read these files as the figure was drawn."""


@dataclass(frozen=True)
class StampFile:
    """This is the place of one stamp."""

    root: Path
    """This folder holds results/. The paths in a stamp are relative to it."""
    name: str

    @classmethod
    def of_dataset(cls, root: Path, sweep: str) -> Self:
        return cls(root, f"dataset/{sweep}")

    @classmethod
    def of_partial(cls, root: Path, sweep: str) -> Self:
        return cls(root, f"partial/{sweep}")

    @classmethod
    def of_figure(cls, root: Path, sweep: str, figure: str) -> Self:
        return cls(root, f"figure/{sweep}/{figure}")

    @property
    def path(self) -> Path:
        return self.root / STAMPS / f"{self.name}.json"

    def write(self, stamp: Stamp) -> None:
        fields = asdict(stamp)
        fields[_KEY_OF_WARNINGS] = fields.pop("warnings")
        with replacing(self.path) as draft:
            draft.write_text(json.dumps(fields))

    def read(self) -> Stamp | None:
        """A stamp that is missing, damaged or of another format gives None."""
        try:
            fields = dict(json.loads(self.path.read_text()))
            warnings = fields.pop(_KEY_OF_WARNINGS, [])
            return Stamp(**fields, warnings=warnings)
        except (FileNotFoundError, ValueError, TypeError):
            return None

    def is_current(self, recipe: str, digest_of: Callable[[Path], str | None]) -> bool:
        """Tell whether the files are still just as this recipe made them."""
        stamp = self.read()
        if stamp is None or stamp.recipe != recipe or not stamp.outputs:
            return False
        files = stamp.outputs | stamp.inputs
        return all(digest_of(self.root / path) == digest for path, digest in files.items())

    def remove(self) -> None:
        """Delete the stamp and its outputs, except for a file that someone has changed since."""
        if stamp := self.read():
            for path, digest in stamp.outputs.items():
                if content_digest(self.root / path) == digest:
                    (self.root / path).unlink()
        self.path.unlink(missing_ok=True)


@dataclass(frozen=True)
class Output:
    """An output is a dataset or a figure as results/ is to hold it."""

    files: list[str]
    """These are relative to the root, and in the order of the rule's outputs."""
    stamp_file: StampFile
    recipe: str
    """The recipe is a digest of all that decides the files, the code included."""
    code: Code

    @contextmanager
    def drafts(self, paths: Sequence[Path], stamp: Stamp, run: RunFolder) -> Iterator[list[Path]]:
        """Give a draft to write for each of the `paths`, which are the files as Snakemake names them to the job.

        The drafts take those names only when all are whole. Then the stamp is written, with their digests.
        """

        def check_that_the_run_goes_on() -> None:
            # The run that follows a killed one writes these files itself, and perhaps from another config.
            if not run.path.exists():
                raise ValueError(f"the run of this job has ended, so {paths[0]} is left to the next run")

        check_that_the_run_goes_on()
        with ExitStack() as stack:
            drafts = [stack.enter_context(replacing(path)) for path in paths]
            yield drafts
            self.code.check()
            digests = {file: content_digest(draft) for file, draft in zip(self.files, drafts, strict=True)}
            check_that_the_run_goes_on()
        self.stamp_file.write(replace(stamp, outputs=digests, run=run.name))


def with_contents(recipe: str, entries: Iterable[Entry | None]) -> str:
    """Bind a dataset's recipe to what its records hold, since a forced run can change that under the same keys."""
    checksums = b"".join(entry.checksum.to_bytes(4) for entry in entries if entry)
    return hashlib.sha256(recipe.encode() + checksums).hexdigest()


def stamped_figures(root: Path, sweep: str) -> list[str]:
    """Name the figures that were ever drawn for this sweep."""
    return [path.stem for path in (root / STAMPS / "figure" / sweep).glob("*.json")]
