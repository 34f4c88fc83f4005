"""Keep each file of demand, once read, in the store under its content. Jobs and later runs use that copy."""

from contextlib import suppress

from d2dpipe.cell.code_digest import code_of
from d2dpipe.cell.identity import digest
from d2dpipe.cell.values.own_inputs import DemandFile
from d2dpipe.inputs.demand.ranking import Demand
from d2dpipe.pipeline.storage.atomic import replacing
from d2dpipe.pipeline.storage.stamps import content_digest
from d2dpipe.pipeline.storage.store import Entry, Store, record
from d2dpipe.study.grid.demands import read_file


def stored_demand(store: Store, source: DemandFile) -> tuple[Demand, Entry]:
    content, reader = content_digest(source.file), code_of(["d2dpipe.inputs.demand.reading"]).digest
    pack = f"demand/{digest([content, source.file.name, source.options.given(), reader])[:16]}.pack"
    with suppress(FileNotFoundError):
        for _, entry in store.scan([pack]):
            fields, counts = store.read(entry)
            doubts = (doubt.replace(fields["file"], str(source.file)) for doubt in fields["doubts"])
            return Demand(counts, tuple(fields["items"]), fields["summary"], tuple(doubts)), entry
    demand = read_file(source)
    if content_digest(source.file) != content:
        raise ValueError(f"{source.file} changed while it was being read; run again")
    fields = {"file": str(source.file), "items": demand.items, "summary": demand.summary, "doubts": demand.doubts}
    with replacing(store.folder / pack) as draft:
        draft.write_bytes(record((b"", 0, 0), fields, demand.counts))
    return demand, next(store.scan([pack]))[1]
