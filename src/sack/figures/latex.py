"""A table as LaTeX that fits a page: wide cells wrap, and a long table goes on in further floats."""

import math

__all__ = ["latex_table"]

PAGE_WIDTH, PAGE_LINES = 125, 50  # In characters, and in lines of cells.
NARROWEST = 14  # Characters. A table that is too wide even then is scaled down.
CHARACTER = 0.5  # Of an em.

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # After a row's end, these two would be read as its arguments.
    "*": "{*}",
    "†": r"$^\dagger$",
    "±": r"$\pm$",
}


def latex_table(rows: list[list[str]], name: str, caption: str) -> str:
    """The first row is the heading."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    most = max(widths)
    while most > NARROWEST and sum(min(width, most) + 3 for width in widths) > PAGE_WIDTH:
        most -= 1
    parts, lines = [list[list[str]]()], 0
    for row in rows[1:]:
        height = max(math.ceil(max(map(len, row)) / max(most, 1)), 1)
        if parts[-1] and lines + height > PAGE_LINES:
            parts, lines = [*parts, []], 0
        parts[-1].append(row)
        lines += height

    first = rf"\caption{{{_escape(caption)}}}\label{{tab:{name}}}"
    headings = [first, *[rf"\tablename~\ref{{tab:{name}}}, continued.\par"] * (len(parts) - 1)]
    floats = [_float(heading, [rows[0], *part], most) for heading, part in zip(headings, parts, strict=True)]
    return "\n".join([r"% Needs the packages booktabs and adjustbox.", *floats, ""])


def _float(heading: str, rows: list[list[str]], most: int) -> str:
    header, *body = [" & ".join(_cell(cell, most) for cell in row) + r" \\" for row in rows]
    lines = [
        r"\begin{table*}",
        r"\centering\small",
        heading,
        r"\smallskip",
        r"\begin{adjustbox}{max width=\textwidth}",
        rf"\begin{{tabular}}{{{'l' * len(rows[0])}}}",
        r"\toprule",
        header,
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{adjustbox}",
        r"\end{table*}",
    ]
    return "\n".join(lines)


def _cell(text: str, most: int) -> str:
    if len(text) <= most or " " not in text:
        return _escape(text)
    width = CHARACTER * max([most, *map(len, text.split())])
    return rf"\parbox[t]{{{width:g}em}}{{\raggedright {_escape(text)}\strut}}"


def _escape(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))
