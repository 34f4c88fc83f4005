"""Reading synthetic JSON lines."""

import pytest

from tests.inputs.files import pairs


def test_json_ids_stay_whole_whatever_their_type(read):
    ids = ["18446744073709551617", "18446744073709551616", '"007"', "7", '"NA"', "-7", '"caf\\u00e9"']
    content = "".join(f'{{"id": {item}, "tags": [1, 2]}}\n' * (9 - rank) for rank, item in enumerate(ids))
    demand = read(content, item="id")
    assert demand.items == ("18446744073709551617", "18446744073709551616", "007", "7", "NA", "-7", "café")
    assert demand.counts.tolist() == [9, 8, 7, 6, 5, 4, 3]


def test_json_fields_in_any_order_and_within_others(read):
    content = '{"video": {"id": "a"}, "n": 1.234}\n\n{"n": 980, "more": null, "video": {"id": "b"}}\n'
    assert pairs(read(content, item="video.id", count="n")) == [("b", 980), ("a", 1.234)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"id": 1}\n{"key": 2}\n', "row 2: the item in column 'id' is empty"),
        ('{"id": 1}\n{"id": null}\n', "row 2: the item in column 'id' is empty"),
        ('{"id": 1}\nnull\n', "row 2: the line is not one whole JSON object"),
        ("# exported\n" + '{"t": 0, "id": 1}\n' * 3, "row 1: the line is not one whole JSON object"),
        ('[{"id": 1},\n{"id": 2}]\n', "jq -c"),
        ('{"key": 1}\n', "no column 'id'.\n.*'key'"),
    ],
)
def test_json_that_is_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content, item="id")
