"""Write a dataset's attributes as text, for the report."""

import json
from pathlib import Path

import xarray as xr
import yaml

_IN_JSON = ("config", "input_digests", "own_arguments", "figures", "theme")


def write_provenance(path: Path, dataset: xr.Dataset) -> None:
    notes = {name: json.loads(v) if name in _IN_JSON else v for name, v in dataset.attrs.items()}
    notes.pop("own_code", None)  # `d2dpipe init --from` writes that out as files
    text = yaml.safe_dump(notes, sort_keys=False, allow_unicode=True, default_flow_style=None)
    path.write_text(text, encoding="utf-8")
