"""The examples in the manual."""

import re
import shutil

from tests.common import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("[!.]*/README.md")), *sorted(ROOT.glob("docs/*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"
EXAMPLE_CONFIGS = sorted(ROOT.glob("config/examples/*.yaml"))
NAMED_FILE = re.compile(r"# (\w+\.py)\n")


def name(path):
    return str(path.relative_to(ROOT))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def script(page):
    """A page's Python, but for the blocks that are files."""
    return "\n".join(block for block in blocks(page, "python") if not NAMED_FILE.match(block))


def write_config(page, folder):
    """Write a page's config, and the Python files that it shows, as a reader would in a clone."""
    shutil.copytree(ROOT / "config/examples", folder / "config/examples", dirs_exist_ok=True)
    for block in blocks(page, "python"):
        if named := NAMED_FILE.match(block):
            (folder / named[1]).write_text(block, encoding="utf-8")
    (config,) = blocks(page, "yaml")
    (folder / "mine.yaml").write_text(config, encoding="utf-8")
    return folder / "mine.yaml"


CONFIG_PAGES = [page for page in PAGES if blocks(page, "yaml") and page != TUTORIAL]
