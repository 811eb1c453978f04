"""Write a report in every format."""

import base64
import math
import re
import warnings
from pathlib import Path

import jinja2
import matplotlib

from milpbench.formats.writing import replacing, write_csv, write_text
from milpbench.reporting import escape
from milpbench.reporting.document import Alert, Block, Heading, Picture, Table
from milpbench.reporting.style import STYLE

_DPI = 200
# In LaTeX: the lines of a table that fit on a page, and the letters of a column that wraps and of a whole line.
_PAGE_LINES, _LONG_TEXT, _LINE_LETTERS = 40, 40, 150
_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[landscape,margin=15mm]{geometry}
\usepackage{booktabs,longtable,array}
\begin{document}
"""


def publish(title: str, blocks: list[Block], folder: Path, stem: str = "report") -> Path:
    """Write STEM.html, STEM.md, STEM-tables.tex, and tables/ and figures/ beside them. Returns the page."""
    tables = [block for block in blocks if isinstance(block, Table)]
    pictures = [block for block in blocks if isinstance(block, Picture)]
    stale = _files_of_earlier_report(folder / f".{stem}-files")
    written = []
    for table in tables:
        write_csv(folder / "tables" / f"{table.name}.csv", table.header, table.rows)
        write_text(folder / "tables" / f"{table.name}.tex", _latex_table(table))
        written += [f"tables/{table.name}.{kind}" for kind in ("csv", "tex")]
    for picture in pictures:
        _save_picture(picture, folder / "figures")
        written += [f"figures/{picture.name}.{kind}" for kind in ("pdf", "png")]
    inputs = "".join(f"\\input{{tables/{table.name}}}\\clearpage\n" for table in tables)
    write_text(folder / f"{stem}-tables.tex", f"{_PREAMBLE}{inputs}\\end{{document}}\n")
    write_text(folder / f"{stem}.md", "\n\n".join([f"# {escape.markdown(title)}", *map(_markdown, blocks)]) + "\n")
    write_text(folder / f"{stem}.html", _html(title, blocks, folder))
    write_text(folder / f".{stem}-files", "\n".join(written))
    for name in set(stale) - set(written):
        (folder / name).unlink(missing_ok=True)
    return folder / f"{stem}.html"


def markdown_table(table: Table) -> str:
    """The table alone, without its caption."""
    rule = [":--" if column < table.labels else "--:" for column in range(len(table.header))]
    header, *rows = ([*map(escape.markdown, row)] for row in (table.header, *table.rows))
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def _files_of_earlier_report(listing: Path) -> list[str]:
    text = listing.read_text(errors="replace") if listing.exists() else ""
    return re.findall(r"^(?:tables|figures)/[\w-]+\.\w+$", text, re.MULTILINE)


def _save_picture(picture: Picture, folder: Path) -> None:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        with replacing(folder / f"{picture.name}.png") as scratch:
            picture.figure.savefig(scratch, format="png", dpi=_DPI, metadata={"Software": None})
        picture.figure.set_layout_engine("none")  # The layout is done, and is most of the cost.
        with replacing(folder / f"{picture.name}.pdf") as scratch:
            picture.figure.savefig(scratch, format="pdf", metadata={"CreationDate": None})


def _markdown(block: Block) -> str:
    if isinstance(block, Heading):
        return f"## {escape.markdown(block.text)}"
    if isinstance(block, Alert):
        return f"> **{escape.markdown(block.text)}**"
    if isinstance(block, Table):
        return f"*{escape.markdown(block.caption)}*\n\n{markdown_table(block)}"
    if isinstance(block, Picture):
        return f"![{block.name}](figures/{block.name}.png)\n\n*{escape.markdown(block.caption)}*"
    return escape.markdown(block)


def _html(title: str, blocks: list[Block], folder: Path) -> str:
    def embedded(picture: Picture) -> str:
        return base64.b64encode((folder / "figures" / f"{picture.name}.png").read_bytes()).decode()

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("milpbench.reporting"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    parts = [(type(block).__name__, block) for block in blocks]
    return environment.get_template("report.html").render(title=title, parts=parts, embedded=embedded)


def _latex_table(table: Table) -> str:
    """Needs booktabs and array; a long table needs longtable too. Columns of long text wrap."""
    widths = [max(len(row[column]) for row in (table.header, *table.rows)) for column in range(len(table.header))]
    room = 1 - sum(width for width in widths if width <= _LONG_TEXT) / _LINE_LETTERS
    share = min(max(room, 0.2), 0.6) / max(1, sum(width > _LONG_TEXT for width in widths))
    lines = sum(math.ceil(max(map(len, row)) / max(share * _LINE_LETTERS, _LONG_TEXT)) for row in table.rows)
    wrapped = f">{{\\raggedright\\arraybackslash}}p{{{share:.2f}\\linewidth}}"
    columns = "".join(wrapped if w > _LONG_TEXT else "l" if n < table.labels else "r" for n, w in enumerate(widths))
    header = " & ".join(_stacked(name) for name in table.header)
    rows = "".join(" & ".join(map(escape.latex, row)) + " \\\\\n" for row in table.rows)
    caption = f"\\caption{{{escape.latex(table.caption)}}}\\label{{tab:{table.name}}}"
    top = f"\\toprule\n{header} \\\\\n\\midrule\n"
    compact = "\\footnotesize\\setlength{\\tabcolsep}{4pt}"
    if lines > _PAGE_LINES:
        body = f"{caption}\\\\\n{top}\\endfirsthead\n{top}\\endhead\n{rows}\\bottomrule\n"
        return f"{{{compact}\n\\begin{{longtable}}{{{columns}}}\n{body}\\end{{longtable}}}}\n"
    body = f"\\begin{{tabular}}{{{columns}}}\n{top}{rows}\\bottomrule\n\\end{{tabular}}\n"
    return f"\\begin{{table*}}\n\\centering{compact}\n{caption}\n{body}\\end{{table*}}\n"


def _stacked(name: str) -> str:
    """A column's name with its unit on a second line."""
    quantity, bracket, unit = name.partition(" (")
    return (
        f"\\shortstack[r]{{{escape.latex(quantity)}\\\\{escape.latex('(' + unit)}}}" if bracket else escape.latex(name)
    )
