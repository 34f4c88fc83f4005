"""Damage to the store is named until a run sets out to compute what was lost.

The damaged pack stays as it is, since other jobs may be reading its whole records. A file lists the known damage.
"""

from d2dpipe.pipeline.files import replacing
from d2dpipe.pipeline.store import Store

_KNOWN_DAMAGE = "known_damage.txt"


def newly_damaged(store: Store) -> list[str]:
    """Name the packs in which the store has met damage that no run has noted."""
    known = _known(store)
    return sorted({pack for pack, offset in store.damage if _line(pack, offset) not in known})


def note_damage(store: Store) -> None:
    if newly_damaged(store):
        lines = _known(store) | {_line(pack, offset) for pack, offset in store.damage}
        with replacing(store.folder / _KNOWN_DAMAGE) as draft:
            draft.write_text("".join(f"{line}\n" for line in sorted(lines)), encoding="utf-8")


def _line(pack: str, offset: int) -> str:
    return f"{pack} at byte {offset}"


def _known(store: Store) -> set[str]:
    try:
        return set((store.folder / _KNOWN_DAMAGE).read_text(encoding="utf-8", errors="replace").splitlines())
    except FileNotFoundError:
        return set()
