"""The warnings about a figure that was drawn all the same."""


class FigureWarning(UserWarning):
    """A figure was drawn, but not quite as it was asked for."""


class WarningLog:
    """The warnings about one figure. Each is kept once, however many panels give cause for it."""

    def __init__(self) -> None:
        self.texts: list[str] = []

    def add(self, text: str) -> None:
        if text not in self.texts:
            self.texts.append(text)
