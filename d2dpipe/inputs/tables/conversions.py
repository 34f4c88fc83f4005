"""Formats of text that are no tables: how each is told, and the line of Python that makes a table of it."""

import json
import re
from collections import Counter
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from d2dpipe.inputs.tables.table import Table

_GEOJSON_TYPE = re.compile(r'"type"\s*:\s*"(FeatureCollection|Feature|(Multi)?Point|LineString)"')
_WKT_LINE = re.compile(
    r'(?i)\s*"?(SRID=\d+;)?((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION) ?Z?M?\s*\([^;\t]*'
)
_WKT_POINT = re.compile(r"(?i)(SRID=\d+;)?POINT ?Z?M?\s*\(.*\)")
_ENDS_IN_A_CELL = re.compile(r'\)"?\s*[,|]?\s*[\w"][^()]*$')

# In these expressions for the rows, `path` is the file.
_XML_ROWS = (
    "[parent.attrib | row.attrib | {{cell.tag.split('}}')[-1]: cell.text for cell in row}} "
    "for parent in ET.parse(path).iter() for row in parent if row.tag.split('}}')[-1] in {tags!r}]"
)
_KML_ROWS = (
    "[dict(zip(['longitude', 'latitude'], point.split(','))) "
    "for shape in ET.parse(path).iterfind('.//{*}coordinates') for point in shape.text.split()]"
)
_GEOJSON_ROWS = (
    "[(feature.get('properties') or {{}}) | dict(longitude=point[0], latitude=point[1]) "
    "for top in [json.load(open(path, encoding={codec!r}))] for feature in top.get('features', [top]) "
    "for point in numpy.atleast_2d(feature.get('geometry', feature)['coordinates'])]"
)
_WKT_ROWS = (
    r"[dict(x=x, y=y) for x, y in re.findall(r'[(,]\s*([-+.\d]\S*)\s+([^\s,)]+)', "
    "open(path, encoding={codec!r}).read())]"
)
_WKT_COLUMN_ROWS = (
    "(table := pandas.read_csv(path, sep={separator!r}, skiprows={skip}, dtype=str, encoding_errors='replace'))"
    r".join(table.iloc[:, {column}].str.extract(r'\(\s*(?P<x>\S+)\s+(?P<y>[^\s)]+)'))"
)
_XML_MODULE = "xml.etree.ElementTree as ET"


class NotTableError(ValueError):
    """The file has the format `kind`. The Python expression `rows`, which needs `modules`, gives its rows."""

    def __init__(self, kind: str, modules: str, rows: str) -> None:
        super().__init__(f"the file is {kind}, not a table that can be read")
        self._modules = modules
        self._rows = rows

    def explain(self, path: Path, is_packed: bool) -> str:
        source = path.with_name(f"{path.stem}.unpacked") if is_packed else path
        table = f"{source}.csv"
        first_step = f"Unpack it as {source}. " if is_packed else ""
        return (
            f"{self}.\n{first_step}This line of Python writes its rows to {table}, which you can give instead:\n"
            f"import pandas, {self._modules}; path = {str(source)!r}; "
            f"pandas.DataFrame({self._rows}).to_csv(path + '.csv', index=False)"
        )


def refuse_other_formats(head: str, codec: str) -> None:
    head = head.lstrip("\ufeff \t\r\n")
    if head.startswith("<"):
        _refuse_xml(head)
    if _is_geojson(head):
        codec = "utf-8-sig" if codec == "utf-8" else codec
        raise NotTableError("GeoJSON", "json, numpy", _GEOJSON_ROWS.format(codec=codec))
    if _is_wkt(head):
        raise NotTableError("WKT", "re", _WKT_ROWS.format(codec=codec))


def refuse_column_of_wkt(table: Table, separator: str) -> None:
    """A GIS exports delimited text with a header, and with each point in one cell."""
    if table.header_row is None or len(separator) != 1:
        return
    for column in table.filled:
        values = table.values(column)
        if values and all(map(_WKT_POINT.fullmatch, values)):
            rows = _WKT_COLUMN_ROWS.format(separator=separator, skip=table.header_row - 1, column=column)
            raise NotTableError("text with its points in WKT", "re", rows)


def _refuse_xml(head: str) -> None:
    """A table may begin with a name such as <unk>, but is then no XML with records in it."""
    elements = _first_elements(head)
    records = [element for element in elements[1:] if element.attrib or _has_only_values(element)]
    if not records:
        return
    if _tag(elements[0]) == "kml":
        raise NotTableError("KML", _XML_MODULE, _KML_ROWS)
    if _tag(elements[0]) == "gpx":
        raise NotTableError("GPX", _XML_MODULE, _XML_ROWS.format(tags=["wpt", "rtept", "trkpt"]))
    # Points may be of several kinds, as SUMO's vehicles and persons are.
    tags = sorted({_tag(record) for record in records if record.attrib.keys() & {"x", "lat", "latitude"}})
    commonest, _ = Counter(map(_tag, records)).most_common(1)[0]
    raise NotTableError("XML", _XML_MODULE, _XML_ROWS.format(tags=tags or [commonest]))


def _first_elements(head: str) -> list[Element]:
    """The elements that open in the head, or none if it is not the start of an XML document."""
    parser: XMLPullParser = XMLPullParser(["start"])
    try:
        parser.feed(head)
        return [event[-1] for event in parser.read_events() if isinstance(event[-1], Element)]
    except ParseError:
        return []


def _has_only_values(element: Element) -> bool:
    return len(element) > 0 and all(len(child) == 0 and (child.text or "").strip() for child in element)


def _tag(element: Element) -> str:
    """The tag without its namespace."""
    return element.tag.rpartition("}")[2]


def _is_geojson(head: str) -> bool:
    """False for JSON lines, which are a table even if each line is a feature."""
    if not head.startswith("{") or not _GEOJSON_TYPE.search(head) or '"coordinates"' not in head:
        return False
    try:
        _, end = json.JSONDecoder().raw_decode(head)
    except (ValueError, RecursionError):
        return True
    return not head[end:].strip()


def _is_wkt(head: str) -> bool:
    """Whether the first lines, perhaps below a header, are each a shape and nothing else."""
    lines = [line for line in head.splitlines()[:20] if line.strip()]
    shapes = lines[1:] or lines
    return bool(shapes) and all(_WKT_LINE.fullmatch(line) and not _ENDS_IN_A_CELL.search(line) for line in shapes)
