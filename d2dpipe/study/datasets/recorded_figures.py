"""Record a sweep's figures in its dataset, as its config wrote them."""

import json
from collections.abc import Container

from d2dpipe.study.reading import Study


def figure_attributes(study: Study, sweep: str, drawn: Container[str]) -> dict[str, str]:
    """Give the attributes `figures` and `theme`, where the config has those keys. Only `drawn` figures count."""
    config = study.source.tree
    figures = config["sweeps"][sweep].get("figures") or {}
    written = {
        "figures": {name: keys for name, keys in figures.items() if name in drawn},
        "theme": config.get("theme"),
    }
    # A module's config may hold any Python object, such as a path.
    return {name: json.dumps(keys, ensure_ascii=False, default=str) for name, keys in written.items() if keys}
