"""Read config files into plain trees of text, remembering where each key was written.

Every scalar stays text until its parameter reads it. YAML's own guesses would turn a sweep called `no` into False,
`010` into 8 and `1:30` into 90, and would let the last of two equal keys win silently.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import yaml

from d2dpipe.cell.values.kinds import Text
from d2dpipe.inputs.tables.encoding import decode
from d2dpipe.study.config.own_values import Verbatim
from d2dpipe.support.messages import KeyPath, dotted

_MAX_BYTES = 10_000_000
_MAX_VALUES = 1_000_000
_MAX_DEPTH = 12
TEXT_TAG = "tag:yaml.org,2002:str"
UNTAGGED = "untagged"
"""YAML would give TEXT_TAG to any text. With this in its place, only a written `!!str` has that."""
_LOADER = type("Loader", (getattr(yaml, "CSafeLoader", yaml.SafeLoader),), {"DEFAULT_SCALAR_TAG": UNTAGGED})
_ODD_SPACES = re.compile(r"(?:^|(?<=[:,-]))[ \u00a0\u2000-\u200a\u202f\u3000]+", re.MULTILINE)


@dataclass
class Source:
    """A source merges config files and overrides, in the order in which they were added."""

    tree: dict[str, Any] = field(default_factory=dict)
    places: dict[KeyPath, str] = field(default_factory=dict)

    def add_file(self, path: Path) -> None:
        node = _compose(path)
        if not isinstance(node, yaml.MappingNode):
            raise ValueError(f"{path}: a config is a mapping with the key 'sweeps', but this file has none")
        self.places[()] = str(path)
        _merge(self.tree, self._plain(node, (), path))

    def add_tree(self, tree: Mapping[str, Any], place: str) -> None:
        def record_place(key: KeyPath, value: object, earlier: object) -> None:
            if not isinstance(value, Mapping) or not isinstance(earlier, dict) or key not in self.places:
                self.places = {other: at for other, at in self.places.items() if other[: len(key)] != key}
                self.places[key] = place
                return
            for name, child in value.items():
                record_place((*key, name), child, earlier.get(name))

        record_place((), tree, self.tree)
        _merge(self.tree, tree)

    def describe(self, key: KeyPath, problem: str) -> str:
        """Word an error with its file and line, its key and its problem."""
        place = next((self.places[key[:n]] for n in range(len(key), -1, -1) if key[:n] in self.places), "")
        return ": ".join(part for part in (place, dotted(key), problem) if part)

    def _plain(self, node: yaml.Node, key: KeyPath, path: Path) -> Any:
        if len(key) > _MAX_DEPTH:
            raise ValueError(self.describe(key[:4], "is nested too deeply, or contains itself"))
        if isinstance(node, yaml.CollectionNode) and (number := _cut_number(node)):
            advice = "write 0.5 or 1000, and put a space after each comma between values"
            raise ValueError(self.describe(key, f"the comma in {number} is ambiguous: {advice}"))
        if isinstance(node, yaml.SequenceNode):
            for index, child in enumerate(node.value):
                self.places[(*key, index)] = _line(path, child)
            return [self._plain(child, (*key, index), path) for index, child in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key, path)
        if node.tag.endswith(":null"):
            return None
        text = Verbatim(node.value) if node.tag == TEXT_TAG else Text(node.value)
        text.folder, text.quoted = path.absolute().parent, bool(getattr(node, "style", None))
        return text

    def _mapping(self, node: yaml.MappingNode, key: KeyPath, path: Path) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for name_node, child in node.value:
            name = _key_text(name_node)
            self.places[(*key, name)] = _line(path, name_node)
            if name in lines:
                raise ValueError(self.describe((*key, name), f"is repeated; it is also on line {lines[name]}"))
            lines[name] = name_node.start_mark.line + 1
            value = self._plain(child, (*key, name), path)
            merged = value if isinstance(value, list) else [value]
            if name_node.tag.endswith(":merge") and all(isinstance(other, dict) for other in merged):
                for other in merged:
                    mapping |= {shared: other[shared] for shared in other if shared not in mapping}
            else:
                mapping[name] = value
        return mapping


def read_value(text: str) -> Any:
    """Read one value as if a config in the working directory held it. Raises ValueError if none could."""
    try:
        node = _parse(text)
    except yaml.YAMLError as error:
        raise ValueError(f"not valid YAML: {error}") from None
    return node and Source()._plain(node, (), Path("--config"))


def _key_text(node: yaml.Node) -> str:
    if not isinstance(node, yaml.ScalarNode):
        return "?"
    return str(node.value) if node.style else str(node.value).strip()


def _cut_number(node: yaml.CollectionNode) -> str | None:
    """YAML cuts `[100, 1,500]` into three values. Only a list without any spaces, like `[100,500]`, means that."""
    is_list = isinstance(node, yaml.SequenceNode)
    pairs = list(pairwise(node.value)) if is_list else [(one[1], other[0]) for one, other in pairwise(node.value)]
    tight = [(left, right) for left, right in pairs if right.start_mark.index - left.end_mark.index == 1]
    for left, right in tight:
        if isinstance(left.value, str) and isinstance(right.value, str):
            text = f"{left.value},{right.value}"
            if re.search(r"\d,0\d" if is_list and len(tight) == len(pairs) else r"\d,\d", text):
                return text
    return None


def _line(path: Path, node: yaml.Node) -> str:
    return f"{path}, line {node.start_mark.line + 1}"


def _compose(path: Path) -> yaml.Node | None:
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise ValueError(f"is over {_MAX_BYTES // 10**6} MB, which is too large for a config")
        text = _ODD_SPACES.sub(lambda spaces: " " * len(spaces[0]), decode(path.read_bytes()))
        node = _parse(text)
    except OSError as error:
        raise ValueError(f"{path}: cannot read the config: {error.strerror}") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tabs = "; indent with spaces, not tabs" if "\t" in "".join(text.splitlines()[line : line + 1]) else ""
        raise ValueError(f"{path}, line {line + 1}: not valid YAML: {error.problem}{tabs}") from None
    except (ValueError, yaml.YAMLError) as error:
        raise ValueError(f"{path}: {error}") from None
    return node


def _parse(text: str) -> yaml.Node | None:
    """Aliases of aliases can make a few lines stand for billions of values, so those are counted before any is made."""
    node: yaml.Node | None = yaml.compose(text, _LOADER)
    n_values, n_characters = _expanded_size(node, {}, depth=0) if node else (0, 0)
    if n_values > _MAX_VALUES or n_characters > _MAX_BYTES:
        raise ValueError(
            f"with its aliases written out, it has {n_values:,} keys and values of {n_characters:,} characters. A "
            f"config may have {_MAX_VALUES:,} and {_MAX_BYTES:,}"
        )
    return node


def _expanded_size(node: yaml.Node, sizes: dict[int, tuple[int, int]], depth: int) -> tuple[int, int]:
    """Count a node's values and characters. An alias is the very node of its anchor, which `sizes` then knows."""
    if isinstance(node, yaml.ScalarNode):
        return 1, len(node.value)
    if id(node) not in sizes and depth <= _MAX_DEPTH:
        # A node that contains itself, or lies too deep, is refused as it is read.
        sizes[id(node)] = (1, 0)
        children = node.value if isinstance(node, yaml.SequenceNode) else chain.from_iterable(node.value)
        of_children = [_expanded_size(child, sizes, depth + 1) for child in children]
        sizes[id(node)] = (1 + sum(values for values, _ in of_children), sum(length for _, length in of_children))
    return sizes.get(id(node), (1, 0))


def _merge(tree: dict[str, Any], update: Mapping[str, Any]) -> None:
    for name, value in update.items():
        if isinstance(value, Mapping) and isinstance(tree.get(name), dict):
            _merge(tree[name], value)
        else:
            tree[name] = value
