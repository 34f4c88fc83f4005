"""Turn each step of a batch into a record for the store."""

import hashlib
import sys
import traceback
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from d2dpipe.cell.context import Context
from d2dpipe.cell.plan import PlannedStep, StepKey, task_of
from d2dpipe.cell.run import run_task
from d2dpipe.cell.steps.outcome import KeptShards, Outcome, Shard
from d2dpipe.pipeline.jobs import JobArguments
from d2dpipe.pipeline.manifests import Batch
from d2dpipe.pipeline.run_folder import packs_in
from d2dpipe.pipeline.store import Entry, Store, StoredCounts, failure_record, outcome_record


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
        self, steps: Sequence[PlannedStep], append: Callable[[bytes], None], progress: Callable[[float], None]
    ) -> None:
        """Run the steps of one task, and hand the record of each outcome or failure to `append`."""
        first = steps[0]
        entries = self._prerequisites
        if any(key not in entries or entries[key].failed for key in first.prerequisites):
            return  # the receipt of what it awaited tells why
        design = entries[first.analysis_key].design if first.analysis_key else None
        kept = [self._stored_shards(planned, design, append) if design else KeptShards() for planned in steps]
        task = task_of(steps, self._counts.of(first.step.cell), lambda key: self.store.outcome(entries[key]))
        context = Context(self.batch.ledger, self.job.threads, progress, check_code=partial(self._check_code, steps))
        results = run_task(task, context, kept)
        for planned, result in zip(steps, results, strict=True):
            if isinstance(result, ValueError):
                traceback.print_exception(result)
                append(self._failure_record(planned, str(result)))
            else:
                append(outcome_record(planned.key, result, design or _design_of(result)))

    def _failure_record(self, planned: PlannedStep, message: str) -> bytes:
        print(f"FAILED: {message}", flush=True)
        return failure_record(planned.key, f"{message}\n  log: {self.job.log}")

    def _stored_shards(self, planned: PlannedStep, design: bytes, append: Callable[[bytes], None]) -> KeptShards:
        """Offer the step what earlier runs, and earlier attempts at this batch, have simulated of it."""
        records = self.batch.stored_shards.get(planned.key, [])
        if planned.step.precision and self.job.attempt > 1:
            records = [*records, *self.store.scan(self.packs(), {planned.shard_identity})]
        return _StoredShards(self.store, planned.shard_identity, design, records, append)

    def _check_code(self, steps: Sequence[PlannedStep], helpers: list[Path]) -> None:
        """A step's identity holds a digest of its code, so that very code must run it.

        This process reads each module only once. A user's files are read anew, as is all code in a step's subprocesses.
        """
        reads_code_anew = any(planned.step.own for planned in steps) or self.job.threads > 1
        if reads_code_anew or len(sys.modules) != self._modules_at_last_check:
            files = {path: digests for planned in steps for path, digests in planned.code.files.items()}
            replace(steps[0].code, files=files).check(helpers)
            self._modules_at_last_check = len(sys.modules)


class _StoredShards(KeptShards):
    """A step goes on from those of the `records` that simulated this `design`, and hands new ones to `append`."""

    def __init__(
        self,
        store: Store,
        identity: bytes,
        design: bytes,
        records: Iterable[tuple[StepKey, Entry]],
        append: Callable[[bytes], None],
    ) -> None:
        self._store = store
        self._identity = identity
        self._design = design
        self._entries = {key: entry for key, entry in records if entry.design == design and not entry.failed}
        self._append = append

    def longest(self, drops: range) -> Shard | None:
        fitting = [key for key in self._entries if key.first_drop == drops.start and key.stop_drop <= drops.stop]
        if not fitting:
            return None
        key = max(fitting)
        return Shard(range(key.first_drop, key.stop_drop), self._store.outcome(self._entries[key]))

    def keep(self, shard: Shard) -> None:
        key = StepKey(self._identity, shard.drops.start, shard.drops.stop)
        self._append(outcome_record(key, shard.outcome, self._design))


def _design_of(analysed: Outcome) -> bytes:
    """Digest the slots and the caching that an analysis found."""
    slots = b"%d" % analysed.numbers["n_slots"]
    return hashlib.sha256(slots + analysed.array.tobytes()).digest()
