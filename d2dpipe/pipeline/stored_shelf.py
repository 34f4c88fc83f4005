"""A running step finds its earlier shards in the store, and keeps its new ones there."""

from collections.abc import Callable, Iterable

from d2dpipe.cell.steps.outcome import KeptShards, Shard
from d2dpipe.pipeline.store import Entry, StepKey, Store, outcome_record


class StoredShards(KeptShards):
    """It offers those of the `records` that simulated this `design`, and hands new records to `append`."""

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
