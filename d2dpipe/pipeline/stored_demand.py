"""Keep each file of demand, once read, in the store under its content. Jobs and later runs use that copy."""

from typing import TypedDict

from d2dpipe.cell.code_digest import code_of
from d2dpipe.cell.identity import digest
from d2dpipe.cell.plan import StepKey
from d2dpipe.cell.values.data import DemandFile
from d2dpipe.inputs.demand.counts import Demand
from d2dpipe.pipeline.files import content_digest, replacing
from d2dpipe.pipeline.store import Entry, Store, parse_body, record
from d2dpipe.study.grid.demands import read_file


class _DemandFields(TypedDict):
    """The record of a file of demand has these fields, and the counts as its array."""

    file: str
    items: list[str]
    summary: str
    doubts: list[str]
    """These are its warnings, under the key that every release has used."""


def stored_demand(store: Store, source: DemandFile) -> tuple[Demand, Entry]:
    """Give the demand and its record. The file is read only if the store does not have it."""
    content = content_digest(source.file)
    reader = code_of(["d2dpipe.inputs.demand.reader"])
    name = digest([content, source.file.name, source.options.given(), reader.digest])
    pack = f"demand/{name[:16]}.pack"
    if entry := _sole_entry(store, pack):
        return _demand_in(store, entry, source), entry

    demand = read_file(source)
    if content_digest(source.file) != content:
        raise ValueError(f"{source.file} changed while it was being read; run again")
    fields = _DemandFields(
        file=str(source.file), items=list(demand.items), summary=demand.summary, doubts=list(demand.warnings)
    )
    with replacing(store.folder / pack) as draft:
        draft.write_bytes(record(StepKey(b""), fields, demand.counts))
    _, entry = next(store.scan([pack]))
    return demand, entry


def _sole_entry(store: Store, pack: str) -> Entry | None:
    try:
        return next((entry for _, entry in store.scan([pack])), None)
    except FileNotFoundError:
        return None


def _demand_in(store: Store, entry: Entry, source: DemandFile) -> Demand:
    fields: _DemandFields
    fields, counts = parse_body(store.raw(entry), entry)
    # The file may have moved since it was read.
    warnings = tuple(warning.replace(fields["file"], str(source.file)) for warning in fields["doubts"])
    return Demand(counts, tuple(fields["items"]), fields["summary"], warnings)
