"""The copy of the manual that `d2dpipe init` writes into a study's folder."""

import re

from d2dpipe.pipeline.locations import HOME

FOLDER = "docs"

_RELATIVE_LINK = re.compile(r'(?P<opening>\]\(|src=")(?!https?:|#)(?P<target>[^)"]+)')


def manual_files() -> dict[str, bytes]:
    """Give the content for each name to write. The front page goes into docs/, so that README.md stays the user's."""
    files = {f"{FOLDER}/README.md": _front_page().encode()}
    for file in sorted((HOME / FOLDER).rglob("*")):
        if file.suffix in (".md", ".png"):
            files[file.relative_to(HOME).as_posix()] = file.read_bytes()
    return files


def is_in_manual(name: str) -> bool:
    return name.startswith(f"{FOLDER}/") and name.endswith((".md", ".png"))


def _front_page() -> str:
    """Give the README with its links as they must read from within docs/."""
    return _RELATIVE_LINK.sub(_from_within_the_manual, (HOME / "README.md").read_text(encoding="utf-8"))


def _from_within_the_manual(link: re.Match[str]) -> str:
    target = link["target"]
    if is_in_manual(target.partition("#")[0]):
        return link["opening"] + target.removeprefix(f"{FOLDER}/")
    return f"{link['opening']}../{target}"
