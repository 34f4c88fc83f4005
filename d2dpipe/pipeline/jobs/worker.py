"""Turn each step of a batch into a record for the store."""

import hashlib
import sys
import traceback
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from d2dpipe.cell.context import Context
from d2dpipe.cell.plan import Task
from d2dpipe.cell.run import run_task
from d2dpipe.cell.steps.outcome import KeptShards, Outcome
from d2dpipe.pipeline.jobs import JobArguments
from d2dpipe.pipeline.manifests import Batch, PlannedStep
from d2dpipe.pipeline.run_folder import packs_in
from d2dpipe.pipeline.store import Entry, StepKey, Store, StoredCounts, failure_record, outcome_record
from d2dpipe.pipeline.stored_shelf import StoredShards


class Worker:
    def __init__(self, batch: Batch, job: JobArguments) -> None:
        self.batch = batch
        self.job = job
        self.store = Store(job.store.absolute())
        self._pack_prefix = f"{batch.run.name}-{batch.rule}-{batch.number}-"
        wanted = {key.identity for planned in batch.steps for key in planned.prerequisites}
        self._prerequisites = batch.stored_prerequisites | dict(self.store.scan(packs_in(job.inputs), wanted))
        self._counts = StoredCounts(self.store, batch.demands)
        self._modules_at_last_check = 0

    def packs(self) -> list[str]:
        """Name the packs of every attempt at this batch."""
        return self.store.packs(self._pack_prefix)

    def stored(self) -> dict[StepKey, Entry]:
        return dict(self.store.scan(self.packs()))

    def failures(self) -> list[str]:
        return [self.store.failure(entry) for entry in self.stored().values() if entry.failed]

    def new_pack(self) -> BinaryIO:
        self.store.folder.mkdir(parents=True, exist_ok=True)
        name = f"{self._pack_prefix}{self.job.attempt}-{len(self.packs()):05d}.pack"
        return (self.store.folder / name).open("xb")

    def store_failure(self, planned: PlannedStep, message: str) -> None:
        with self.new_pack() as pack:
            pack.write(self._failure_record(planned, message))

    def compute(
        self, one_pass: Sequence[PlannedStep], append: Callable[[bytes], None], progress: Callable[[float], None]
    ) -> None:
        """Run a step, or the measures that share a pass. Hand the record of each outcome or failure to `append`."""
        first = one_pass[0]
        needed = [self._prerequisites.get(key) for key in first.prerequisites]
        entries = [entry for entry in needed if entry and not entry.failed]
        if len(entries) < len(needed):
            return  # the receipt of what it awaited tells why
        design = entries[0].design if entries else None
        shelves = [self._shelf(planned, design, append) if design else KeptShards() for planned in one_pass]
        steps = [planned.step for planned in one_pass]
        counts = self._counts.of(first.step.cell)
        analysed_and_tallied = [self.store.outcome(entry) for entry in entries]
        check_code = partial(self._check_code, one_pass)
        surroundings = Context(self.batch.ledger, self.job.threads, progress=progress, check_code=check_code)
        results = run_task(Task(steps, counts, *analysed_and_tallied), surroundings, shelves)
        for planned, result in zip(one_pass, results, strict=True):
            if isinstance(result, ValueError):
                traceback.print_exception(result)
                append(self._failure_record(planned, str(result)))
            else:
                append(outcome_record(planned.key, result, design or _design_of(result)))

    def _failure_record(self, planned: PlannedStep, message: str) -> bytes:
        print(f"FAILED: {message}", flush=True)
        return failure_record(planned.key, f"{message}\n  log: {self.job.log}")

    def _shelf(self, planned: PlannedStep, design: bytes, append: Callable[[bytes], None]) -> KeptShards:
        """Offer the step what earlier runs, and earlier attempts at this batch, have simulated of it."""
        records = self.batch.stored_shards.get(planned.key, [])
        if planned.step.precision and self.job.attempt > 1:
            records = [*records, *self.store.scan(self.packs(), {planned.shard_identity})]
        return StoredShards(self.store, planned.shard_identity, design, records, append)

    def _check_code(self, one_pass: Sequence[PlannedStep], helpers: list[Path]) -> None:
        """A step's identity holds a digest of its code, so that very code must run it.

        This process reads each module only once. A user's files are read anew, as is all code in a step's subprocesses.
        """
        reads_code_anew = any(planned.step.own for planned in one_pass) or self.job.threads > 1
        if reads_code_anew or len(sys.modules) != self._modules_at_last_check:
            files = {path: digests for planned in one_pass for path, digests in planned.code.files.items()}
            replace(one_pass[0].code, files=files).check(helpers)
            self._modules_at_last_check = len(sys.modules)


def _design_of(analysed: Outcome) -> bytes:
    """Digest the slots and the caching that an analysis found."""
    slots = b"%d" % analysed.numbers["n_slots"]
    return hashlib.sha256(slots + analysed.array.tobytes()).digest()
