"""The HTTP methods in a table of requests. Only a GET asks for a file that a cache could hold."""

import re
from collections import Counter
from collections.abc import Mapping

import pyarrow as pa
import pyarrow.compute as pc

from d2dpipe.inputs.tables.sheet import listing
from d2dpipe.inputs.tables.table import Table

# A method stands alone in its cell, or begins a request such as GET /index.html.
_METHOD = re.compile(
    r'^\s*"?(?P<method>GET|HEAD|POST|PUT|PATCH|DELETE|CONNECT|OPTIONS|TRACE|PROPFIND|PURGE)(?:\s*$| \S*[/:*])'
)


class MethodCounter:
    """Counts the rows by method. `columns` has the first column that mostly holds methods, if there is one."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.columns = [column for column in table.filled if _are_methods(table.values(column))][:1]
        self._n_rows: Counter[str] = Counter()

    def add_row(self, cells: list[str]) -> None:
        for column in self.columns:
            if found := _METHOD.match(cells[column]):
                self._n_rows[found["method"]] += 1

    def add_columns(self, arrays: Mapping[int, pa.Array]) -> None:
        for column in self.columns:
            found = pc.extract_regex(arrays[column].cast(pa.string()), _METHOD.pattern).drop_null()
            for entry in found.field("method").value_counts().to_pylist():
                self._n_rows[entry["values"]] += entry["counts"]

    def warnings(self) -> list[str]:
        others = [f"{method}: {n_rows:,}" for method, n_rows in sorted(self._n_rows.items()) if method != "GET"]
        if not others:
            return []
        return [
            f"column {self._table.label(*self.columns)} holds HTTP methods other than GET ({listing(others)}), "
            "and their rows were counted, as were any requests that failed. Keep only the rows of successful GET "
            "requests, or delete the column if all rows should count"
        ]


def _are_methods(values: list[str]) -> bool:
    return 2 * sum(bool(_METHOD.match(value)) for value in values) > len(values)
