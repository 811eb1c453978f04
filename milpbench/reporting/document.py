"""A report as plain data. Every string in it is text, which each output format escapes in its own way."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Table:
    """`name` is its file's stem. The first `labels` columns are aligned left, and the rest right."""

    name: str
    caption: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1


@dataclass(frozen=True)
class Picture:
    """`name` is its file's stem."""

    name: str
    caption: str
    figure: "Figure"


@dataclass(frozen=True)
class Heading:
    """The start of a section."""

    text: str


@dataclass(frozen=True)
class Alert:
    """A paragraph that the reader must not miss."""

    text: str


Block = str | Heading | Alert | Table | Picture
