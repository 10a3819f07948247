"""Text tables: find what separates the cells, and split the lines."""

import csv
import re

from abcsubsim.records.channel import Contents
from abcsubsim.records.files.limits import MAX_SAMPLES, MAX_VALUES, check_size
from abcsubsim.records.files.refusal import Refusal, quoted
from abcsubsim.records.options import Options
from abcsubsim.records.tables.cells import Cell, is_number, is_text, starts_like_number
from abcsubsim.records.tables.grid import read_grid
from abcsubsim.records.tables.preamble import Comment

NAME = "text table"
SPACE = " "
_SAMPLED = 200
_COMMENT = re.compile(r'\s*"?(#(?!N/A|DIV/0|VALUE|REF|NUM|NAME|#)|##+(?=[^#,;\t"])|%|//|!)\s*')
_WORD = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]{0,60}[)\]])*|[(\[][^)\]]{0,60}[)\]]|\S+')
_TOUCHING = re.compile(r"(?<=[0-9])(?=-[0-9]*\.[0-9])")
_COMMA_NUMBER = re.compile(r"[-+\u2212]?[0-9]+(,[0-9]+)?([eE][-+]?[0-9]+)?|[A-Za-z/#]+")


def read(lines: list[str], options: Options) -> Contents:
    content = [(n, line) for n, line in enumerate(lines, 1) if line.strip() and not _COMMENT.match(line)]
    titles = sum(not starts_like_number(line.lstrip()) for _, line in content[:_SAMPLED])
    check_size(len(content) - titles, MAX_SAMPLES, "samples")
    sample = _numeric_sample([line for _, line in content])
    separator = _separator(sample, content, options.decimal_mark)
    check_size(_cell_count(content, separator), MAX_VALUES, "cells")
    rows = [(n, _split(line, separator, n)) for n, line in content]
    return read_grid(rows, options, _comments(lines, separator), spaced=separator == SPACE)


def _numeric_sample(lines: list[str]) -> list[str]:
    """Lines from all over the file that start with a number, or failing that hold one."""
    spread = [line[:5000] for line in lines[:: max(1, len(lines) // _SAMPLED)]]
    words = [re.split(r'[\s;,|"]+', line.strip(' \t;,|"')) for line in spread]
    for holds in (lambda cells: is_number(cells[0]), lambda cells: any(map(is_number, cells))):
        if found := [line for line, cells in zip(spread, words, strict=True) if holds(cells)]:
            return found
    cure = "Give a strong-motion file, or a table of numbers."
    raise Refusal(f"no format was recognised, and there are no rows of numbers. {cure}")


def _separator(sample: list[str], content: list[tuple[int, str]], decimal: str | None) -> str:
    for separator in ";|\t":
        if 2 * sum(separator in line for line in sample) > len(sample):
            return SPACE if separator == "\t" and _tabs_only_align(sample) else separator
    unquoted = [re.sub(r'"[^"]*"', "0", line) for line in sample]
    with_comma = [line.strip() for line in unquoted if "," in line]
    if not with_comma:
        return SPACE
    if not all(_COMMA_NUMBER.fullmatch(word) for line in with_comma for word in line.split()):
        return "," if 2 * len(with_comma) >= len(sample) else SPACE
    if decimal:
        return SPACE if decimal == "," else ","
    return SPACE if _commas_are_decimal(with_comma, unquoted, content) else ","


def _tabs_only_align(sample: list[str]) -> bool:
    cells = [line.split("\t") for line in sample]
    if any(len(words := cell.split()) > 1 and all(map(is_number, words)) for row in cells for cell in row):
        return True
    doubled = all("\t\t" in line.strip() for line in sample)
    return (doubled or len(set(map(len, cells))) > 1) and len({len(line.split()) for line in sample}) == 1


def _commas_are_decimal(with_comma: list[str], sample: list[str], content: list[tuple[int, str]]) -> bool:
    """Is `1,25` one number or two?"""
    if len(with_comma) < len(sample) or any(re.search(r"\s|,0[0-9]|-0,", line) for line in with_comma):
        return True
    headings = [line for _, line in content[:50] if any(is_text(c.strip()) for c in line.split(","))]
    if headings:
        return "," not in headings[-1]
    line = next(n for n, text in content if "," in text)
    cure = "Give the decimal mark, comma or point, with --decimal or with `decimal:` in a study."
    raise Refusal(f"{quoted(with_comma[0])} may be one number with a decimal comma, or two. {cure}", line)


def _cell_count(content: list[tuple[int, str]], separator: str) -> int:
    if separator == SPACE:
        return sum(len(line.split(maxsplit=MAX_VALUES)) for _, line in content)
    return sum(line.count(separator) + 1 for _, line in content)


def _split(line: str, separator: str, line_number: int) -> list[Cell]:
    if separator == SPACE:
        if "(" in line or "[" in line or '"' in line:
            return [word.strip('"') for word in _WORD.findall(line)]
        return [*_TOUCHING.sub(" ", line).split()]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        raise Refusal("a quoted cell is too long. Check the quotation marks.", line_number) from None


def _comments(lines: list[str], separator: str) -> list[Comment]:
    found = []
    for n, line in enumerate(lines[:1000], 1):
        if mark := _COMMENT.match(line):
            text = line[mark.end() : mark.end() + 100_000].rstrip(f"{separator} ")
            text = text.removesuffix('"') if '"' in mark[0] else text
            found.append((text, (n, _split(text, separator, n))))
    return found
