"""Items that are no files: those that the key `drop` names, and the row in which an export lumps its tail together."""

import difflib

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dpipe.inputs.tables.sheet import TableError, fold, listing, quote
from d2dpipe.model.network import Floats

_OTHERS = "others?|rest|remainder|remaining|everything else|not set|sonstiges?|andere|autres?|otr[oa]s|outros|altri"
_KINDS = "items|pages|videos|files|urls|titles|songs|tracks|content|values"
_LUMP = rf"(?i)^[(<\[_ ]*(all )?(\d+ )?({_OTHERS}|其他|その他|прочие|другие)( ({_KINDS}))?[)>\]_ .…:]*(\(.*\))?$"
_MOST_NAMES_COMPARED = 10_000


def dropped(items: pa.Array, names: tuple[str, ...]) -> np.ndarray:
    """Which items have one of the names. A name that no item has is a slip, and is refused."""
    is_dropped = pc.is_in(items, pa.array(names, items.type)).to_numpy(zero_copy_only=False)
    found = items.filter(is_dropped).to_pylist()
    for name in names:
        if name not in found:
            some = {fold(item): item for item in items[:_MOST_NAMES_COMPARED].to_pylist()}
            close = difflib.get_close_matches(fold(name), some, n=1)
            fix = f"The nearest name is {quote(some[close[0]])}" if close else "Write the name as the file has it"
            raise TableError(f"`drop` names {quote(name)}, but the file has no such item", fix)
    return is_dropped


def lump_doubt(items: pa.Array, counts: Floats) -> str | None:
    """A warning if an item's name says that it stands for many, as `Others` does."""
    is_lump = pc.match_substring_regex(items, _LUMP).to_numpy(zero_copy_only=False) & (counts > 0)
    if not is_lump.any():
        return None
    names = listing([quote(name) for name in items.filter(is_lump).to_pylist()])
    share = counts[is_lump].sum() / counts.sum()
    value = names if is_lump.sum() == 1 else f"[{names}]"
    return (
        f"the row {names} has {100 * share:.3g}% of the requests and was read as one file, but it may lump many "
        f"together. Give `drop: {value}` to leave it out, or `drop: []` if it is one item"
    )
