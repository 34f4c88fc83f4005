"""`d2dpipe run` starts the workflow, or resumes it."""

from typing import NoReturn

from d2dpipe.pipeline.launching import launch


def main(arguments: list[str]) -> NoReturn:
    launch(arguments)
