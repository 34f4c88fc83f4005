"""Run the tutorial as a notebook would. `python -m tests.docs.tutorial` renews its printed output and its pictures."""

import ast
import contextlib
import io
import re

from tests.common import ROOT
from tests.docs.examples import NAMED_FILE, TUTORIAL

_STEP = re.compile(
    r"^```python\n(?P<code>.*?)^```\n(\n```text\n(?P<output>.*?)^```\n)?(\n!\[[^]]*\]\((?P<picture>[^)]*)\))?",
    re.DOTALL | re.MULTILINE,
)
_DPI = 150


def steps(text):
    """Each block of Python that is no file, with the output and the picture that the page shows below it."""
    return [step for step in _STEP.finditer(text) if not NAMED_FILE.match(step["code"])]


def run(code, names):
    """What the code prints, and the value of the expression that ends it."""
    tree = ast.parse(code)
    last = tree.body.pop().value if isinstance(tree.body[-1], ast.Expr) else None
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(compile(tree, TUTORIAL.name, "exec"), names)
        value = last and eval(compile(ast.Expression(last), TUTORIAL.name, "eval"), names)
    return re.sub(r" +\n", "\n", printed.getvalue()), value


def renew():
    text, names, outputs = TUTORIAL.read_text(encoding="utf-8"), {}, []
    for step in steps(text):
        printed, figure = run(step["code"], names)
        if step["output"] is not None:
            outputs.append((*step.span("output"), printed))
        if step["picture"]:
            figure.savefig(TUTORIAL.parent / step["picture"], dpi=_DPI, pil_kwargs={"optimize": True})
    for start, end, printed in reversed(outputs):
        text = text[:start] + printed + text[end:]
    TUTORIAL.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    with contextlib.chdir(ROOT):
        renew()
