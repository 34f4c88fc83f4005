"""The links of Markdown pages."""

import re

_LINK = re.compile(r'(?:\]\(|src=")(?!https:)([^)"#]*)#?([^)"]*)[)"]')
_HEADING = re.compile(r"^#+ (.*)$", re.MULTILINE)


def anchors(page):
    headings = _HEADING.findall(page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-").lower() for heading in headings}


def dead_links(page):
    dead = []
    for target, anchor in _LINK.findall(page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        if not linked.exists() or (anchor and anchor not in anchors(linked)):
            dead.append(f"{page.name}: {target}#{anchor}")
    return dead


def assert_has_the_manual(study):
    """No link of a study's folder is dead, nor a page that a comment names."""
    pages = list(study.rglob("*.md"))
    assert {study / "docs/README.md", study / "docs/tutorial.md", study / "config/README.md"} <= set(pages)
    assert [link for page in pages for link in dead_links(page)] == []
    for file in [*study.glob("*/**/*.yaml"), *study.glob("config/**/*.py")]:
        for named in re.findall(r"[\w/-]+\.md\b", file.read_text(encoding="utf-8")):
            assert (study / named).exists(), file
