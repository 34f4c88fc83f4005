"""Damage to the store is new until it has been noted."""

import numpy as np

from d2dpipe.cell.plan import StepKey
from d2dpipe.pipeline.damage import newly_damaged, note_damage
from d2dpipe.pipeline.store import Store, record

PACK = "00000001-a.pack"


def test_noted_damage_is_not_named_again_but_new_damage_in_its_pack_is(tmp_path):
    def scanned(content):
        (tmp_path / PACK).write_bytes(content)
        store = Store(tmp_path)
        list(store.scan(store.packs()))
        return store

    whole = record(StepKey(b"a"), {}, np.ones(3))
    cut_short = whole + whole[:-1]
    assert newly_damaged(scanned(cut_short)) == [PACK]
    note_damage(scanned(cut_short))
    assert newly_damaged(scanned(cut_short)) == []
    assert newly_damaged(scanned(b"?" + cut_short[1:])) == [PACK]
