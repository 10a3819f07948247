"""YAML to plain lists, dictionaries and text, with the line of every key.

No value is typed here: the schema knows where a number belongs. That spares users YAML 1.1, in which `2.5e8`
is text, `010` is 8 and a model named `no` is False. It also means that no tag can construct anything.
"""

import re
from itertools import pairwise
from typing import Any

import yaml

from abcsubsim.study.document.source import Key, Source, quoted
from abcsubsim.study.document.study_text import read_study_text
from abcsubsim.study.limits import MAX_ENTRIES, MAX_NESTING

_NOTHING = ("", "~", "null", "Null", "NULL")
_HARMLESS_TAGS = {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")
}
_MERGE = "<<"


class Unquoted(str):
    """Text that stood without quotes, and so may be meant as a number or a truth value."""


def read_yaml(source: Source) -> Any:
    """The document in the file, or None if it is empty. Fills `source.lines`."""
    text = read_study_text(source)
    try:
        _check_size(text, source)
        documents = [node for node in yaml.compose_all(text, yaml.BaseLoader) if node.value != ""]
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, source) from error
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise source.error(
            (), "a control character is not YAML. Save the study as plain text", line
        ) from error
    except (ValueError, OverflowError) as error:
        raise source.error(
            (), f"a backslash in double quotes is wrong ({error}). Use single quotes"
        ) from error
    if len(documents) > 1:
        raise source.error((), "a second document starts here. Keep one study a file", _line(documents[1]))
    return _Builder(source).build(documents[0], ()) if documents else None


def _line(node: Any) -> int:
    return node.start_mark.line + 1


def _check_size(text: str, source: Source) -> None:
    """Go through the events first, because composing them recurses."""
    depth = 0
    for count, event in enumerate(yaml.parse(text, yaml.BaseLoader)):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        _require_within_limits(depth, count // 2, source, _line(event))


def _require_within_limits(depth: int, entries: int, source: Source, line: int) -> None:
    if depth > MAX_NESTING:
        problem = f"nesting passes the limit of {MAX_NESTING} levels. Check the brackets and the aliases"
        raise source.error((), problem, line)
    if entries > MAX_ENTRIES:
        problem = f"with its aliases written out, the file passes the limit of {MAX_ENTRIES:,} entries"
        raise source.error((), f"{problem}. Split the study, and keep data in files of their own", line)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, source: Source) -> Exception:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    content = "".join(text.split("\n")[line - 1 : line])
    if "\t" in content:
        cure = "Replace the tab with spaces"
    elif "double-quoted" in (error.context or "") and "\\" in content:
        cure = "Write a path with / or in single quotes"
    elif "alias" in (error.problem or ""):
        cure = "Define it above with &, or put text that starts with * in quotes"
    else:
        cure = "Check the indentation, brackets and quotes, and the space after each colon"
    if error.context_mark and error.context_mark.line + 1 != line:
        cure += f", from line {error.context_mark.line + 1} on"
    return source.error((), f"this is not valid YAML ({error.problem}). {cure}", line)


class _Builder:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._entries = 0

    def build(self, node: yaml.Node, key: Key, depth: int = 0) -> Any:
        self._count(node, depth)
        if node.tag not in _HARMLESS_TAGS:
            raise self._source.error(
                key, f"the tag {quoted(node.tag)} is not allowed. Remove it", _line(node)
            )
        if isinstance(node, yaml.MappingNode):
            pairs = self._pairs(node, key, depth)
            self._source.lines.update({(*key, name): line for name, (line, _) in pairs.items()})
            return {name: self.build(value, (*key, name), depth + 1) for name, (_, value) in pairs.items()}
        if isinstance(node, yaml.SequenceNode):
            self._refuse_commas_in_numbers(node, key)
            self._source.lines.update({(*key, index): _line(item) for index, item in enumerate(node.value)})
            return [self.build(item, (*key, index), depth + 1) for index, item in enumerate(node.value)]
        if getattr(node, "style", None):
            return node.value
        return None if node.value in _NOTHING else Unquoted(node.value)

    def _count(self, node: yaml.Node, depth: int) -> None:
        self._entries += 1
        _require_within_limits(depth, self._entries, self._source, _line(node))

    def _pairs(self, node: yaml.Node, key: Key, depth: int) -> dict[str, tuple[int, yaml.Node]]:
        """The line and the value of each key of a mapping, with those that `<<` merges in."""
        pairs: dict[str, tuple[int, yaml.Node]] = {}
        for name, value in node.value:
            self._count(name, depth)
            if not isinstance(name, yaml.ScalarNode):
                raise self._source.error(key, "a key must be a name. Check the brackets", _line(name))
            if name.value in pairs:
                problem = (
                    f"this key is given twice, first on line {pairs[name.value][0]}. Remove or rename one"
                )
                raise self._source.error((*key, name.value), problem, _line(name))
            pairs[name.value] = (_line(name), value)
        if _MERGE not in pairs:
            return pairs
        line, merged = pairs.pop(_MERGE)
        inherited: dict[str, tuple[int, yaml.Node]] = {}
        for parent in merged.value if isinstance(merged, yaml.SequenceNode) else [merged]:
            self._count(parent, depth + 1)
            if not isinstance(parent, yaml.MappingNode):
                raise self._source.error(key, "<< takes the alias of a group of keys, as in <<: *base", line)
            inherited = self._pairs(parent, key, depth + 1) | inherited
        return inherited | pairs

    def _refuse_commas_in_numbers(self, node: yaml.Node, key: Key) -> None:
        """YAML takes `[1,25e5, 1,25e5]` for four numbers. The uneven spacing shows that two were meant."""
        neighbours = list(pairwise(node.value))
        tight = (
            [
                f"{left.value},{right.value}"
                for left, right in neighbours
                if right.start_mark.index - left.end_mark.index == 1
                and re.fullmatch(r"[-+]?[\d.]+,\d[\d.eE+-]*", f"{left.value!s:.40},{right.value!s:.40}")
            ]
            if all(isinstance(item, yaml.ScalarNode) for item in node.value)
            else []
        )
        if 0 < len(tight) < len(neighbours):
            cure = "Write numbers with a decimal point only, and put a space after each comma of the list"
            raise self._source.error(
                key, f"{quoted(tight[0])} could be one number or two. {cure}", _line(node)
            )
