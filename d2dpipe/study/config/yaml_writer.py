"""Write a config so that `yaml_files.py` reads every value back as it was."""

from collections.abc import Mapping
from typing import Any

import yaml

from d2dpipe.study.config.own_values import Verbatim
from d2dpipe.study.config.yaml_files import TEXT_TAG, UNTAGGED


class _Dumper(yaml.SafeDumper):
    DEFAULT_SCALAR_TAG = UNTAGGED  # type: ignore[misc]  # PyYAML reads it from the class

    def write_double_quoted(self, text: str, split: bool = True) -> None:
        """Escape all but ASCII, since the reader takes an unusual space for a plain one."""
        self.allow_unicode = False
        super().write_double_quoted(text, split)
        self.allow_unicode = True


def _represent_text(dumper: _Dumper, text: str) -> yaml.ScalarNode:
    tag = TEXT_TAG if isinstance(text, Verbatim) else UNTAGGED
    return dumper.represent_scalar(tag, str(text), style=None if text.isprintable() else '"')


_Dumper.add_representer(str, _represent_text)
_Dumper.add_representer(Verbatim, _represent_text)


def config_text(config: Mapping[str, Any]) -> str:
    return yaml.dump(config, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120)
