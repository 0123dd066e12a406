"""Tables as LaTeX that fits the page of an `article`, with no package but booktabs."""

import textwrap
from collections.abc import Container, Iterator, Sequence

from heuristics.data.problems import printable

_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "×": r"$\times$", "–": "--", "±": r"$\pm$", "χ": r"$\chi$"}
    | {sign: f"{{{sign}}}" for sign in "[*"}  # at the start of a row, these would be read as options of \\
)
# Widths are in points, for Computer Modern at \footnotesize in the 10pt class, whose text is 345 pt by 550.
_PAGE_WIDTH, _PAGE_LINES, _PADDING = 340.0, 46, 6.0
_WIDTHS = dict.fromkeys(" .,:;'()[]iljft-", 3.1) | dict.fromkeys("%mwMW@&#±×=+<>", 7.4)
_DIGIT, _CAPITAL, _BOLD = 4.5, 6.6, 1.15
_LONGEST_TEXT, _LONGEST_WORD = 24, 11  # characters on a line of a text cell, and of a heading
Row = Sequence[str]


def escape(text: str) -> str:
    """Text as LaTeX shows it."""
    return printable(text).translate(_ESCAPES)


def tabulars(
    head: Row, rows: Sequence[Row], texts: Container[int], keys: int, bold: Container[tuple[int, int]]
) -> list[str]:
    """The lines of one `tabular`, or of several if need be, each of which repeats the first `keys` columns.

    The columns in `texts` are aligned left, and the (row, column) cells in `bold` are bold.
    """
    headings = [_lines(text, _LONGEST_WORD, _LONGEST_TEXT) for text in head]
    cells = [
        [_lines(text, _LONGEST_TEXT, _LONGEST_TEXT) if c in texts else [text] for c, text in enumerate(row)]
        for row in rows
    ]
    widths = []
    for c, heading in enumerate(headings):
        own = (_width(line) * (_BOLD if (r, c) in bold else 1) for r, row in enumerate(cells) for line in row[c])
        widths.append(max([*map(_width, heading), *own]) + _PADDING)
    lines: list[str] = []
    for columns in _column_groups(widths, keys):
        kinds = ["l" if c in texts else "r" for c in columns]
        top = " & ".join(_stacked(headings[c], kind, "b") for c, kind in zip(columns, kinds, strict=True))
        for part in _row_groups([max(len(row[c]) for c in columns) for row in cells]):
            lines += [r"\par\medskip\noindent"] * bool(lines)
            lines += [r"\begin{tabular}{" + "".join(kinds) + "}", r"\toprule", top + r" \\", r"\midrule"]
            for r in part:
                shown = {c: _stacked(cells[r][c], "l", "t") for c in columns}
                lines.append(
                    " & ".join(rf"\textbf{{{text}}}" if (r, c) in bold else text for c, text in shown.items()) + r" \\"
                )
            lines += [r"\bottomrule", r"\end{tabular}"]
    return [rf"{{\footnotesize\setlength{{\tabcolsep}}{{{_PADDING / 2:g}pt}}\noindent", *lines, r"\par}"]


def _lines(text: str, wanted: int, longest: int) -> list[str]:
    """Broken at spaces beyond the `wanted` length, and within a word beyond the `longest`."""
    lines = textwrap.wrap(printable(text), wanted, break_long_words=False, break_on_hyphens=False)
    return [part for line in lines for part in textwrap.wrap(line, longest)] or [""]


def _stacked(lines: Sequence[str], kind: str, anchor: str) -> str:
    joined = r"\\".join(map(escape, lines))
    return joined if len(lines) == 1 else rf"\begin{{tabular}}[{anchor}]{{@{{}}{kind}@{{}}}}{joined}\end{{tabular}}"


def _width(text: str) -> float:
    return sum(_WIDTHS.get(letter, _CAPITAL if letter.isupper() else _DIGIT) for letter in text)


def _column_groups(widths: Sequence[float], keys: int) -> Iterator[list[int]]:
    """As few groups as fit the page, of about equal length."""
    room, rest = _PAGE_WIDTH - sum(widths[:keys]), range(keys, len(widths))
    for count in range(1, len(rest) + 1):
        size = -(-len(rest) // count)
        groups = [rest[first : first + size] for first in range(0, len(rest), size)]
        if size == 1 or all(sum(widths[c] for c in group) <= room for group in groups):
            yield from ([*range(keys), *group] for group in groups)
            return
    yield list(range(keys))


def _row_groups(heights: Sequence[int]) -> Iterator[range]:
    first = used = 0
    for row, height in enumerate(heights):
        if used + height > _PAGE_LINES and row > first:
            yield range(first, row)
            first, used = row, 0
        used += height
    yield range(first, len(heights))
