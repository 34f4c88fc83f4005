"""Follow the tutorial as a reader would.

`python -m tests.docs.tutorial` renews the printed output and the pictures of the tutorial and of the README.
"""

import contextlib
import io
import re
import shlex
import tempfile
from dataclasses import dataclass
from pathlib import Path

from PIL import Image

from tests.common import ROOT
from tests.docs.examples import TUTORIAL
from tests.pipeline.project import Project

README = ROOT / "README.md"

_STEP = re.compile(
    r"^```(?P<language>python|yaml|sh)\n(?P<code>.*?)^```\n"
    r"(\n```text\n(?P<output>.*?)^```\n)?"
    r"(\n!\[[^]]*\]\((?P<picture>[^)]*)\))?",
    re.DOTALL | re.MULTILINE,
)
_FILE = re.compile(r"# (?P<added>at the end of )?(?P<name>config/\S+)\n")
# Starting a job costs more than these cells do. How they are grouped changes no result.
_FEW_JOBS = ("--config", "cells_per_job=100")


@dataclass
class Shown:
    """What a step gave, for the page to show below it."""

    step: re.Match
    printed: str = ""
    picture: Image.Image | None = None


def steps(page):
    return list(_STEP.finditer(page.read_text(encoding="utf-8")))


def write_file(step, folder):
    """Write a block whose first line names a file, and say whether it was one."""
    named = _FILE.match(step["code"])
    if named:
        with (folder / named["name"]).open("a" if named["added"] else "w", encoding="utf-8") as file:
            file.write(step["code"])
    return bool(named)


class Reader:
    """Has one shell and one Python session, and no cluster."""

    def __init__(self, folder):
        self.project = Project(folder)
        self.names = {"__name__": "__main__"}
        self.runs = []
        self.for_the_cluster = []

    def follow(self, step):
        if write_file(step, self.project.folder):
            return Shown(step)
        return self._python(step) if step["language"] == "python" else self._shell(step)

    def _python(self, step):
        with contextlib.chdir(self.project.folder), contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(step["code"], self.names)
        shown = Shown(step, re.sub(r" +\n", "\n", printed.getvalue()))
        if step["picture"]:
            png = io.BytesIO()
            self.names["figure"].savefig(png, dpi=300)
            shown.picture = _for_the_page(png)
        return shown

    def _shell(self, step):
        for line in step["code"].splitlines():
            match shlex.split(line):
                case ["cd", folder]:
                    self.project = Project(self.project / folder)
                case ["d2dpipe", "run", "--profile", profile]:
                    self.for_the_cluster = ["run", "--profile", profile]
                case ["d2dpipe", "run"]:
                    self.runs.append(self.project.command("run", *_FEW_JOBS))
                case ["d2dpipe", *arguments]:
                    self.project.command(*arguments)
                case _:
                    raise ValueError(f"not a command of the tutorial: {line}")
        if not step["picture"]:
            return Shown(step)
        (png,) = self.project.folder.glob(f"results/figures/*/{Path(step['picture']).name}")
        return Shown(step, picture=_for_the_page(png))


def _for_the_page(png):
    with Image.open(png) as image:
        return image.convert("RGB").reduce(2)


def renew(page, page_steps, folder):
    reader = Reader(folder)
    text = page.read_text(encoding="utf-8")
    for shown in reversed([reader.follow(step) for step in page_steps]):
        if shown.step["output"] is not None:
            start, end = shown.step.span("output")
            text = text[:start] + shown.printed + text[end:]
        if shown.picture:
            shown.picture.save(page.parent / shown.step["picture"], optimize=True)
    page.write_text(text, encoding="utf-8")


def readme_example():
    return next(step for step in steps(README) if step["language"] == "python")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        renew(README, [readme_example()], Path(scratch))
        renew(TUTORIAL, steps(TUTORIAL), Path(scratch))
