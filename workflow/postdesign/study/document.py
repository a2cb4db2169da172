"""Reading a YAML file into nested dicts and lists of text, with the line number of every key.

Scalars stay text, because only the schema knows whether `no` or `1e4` is a name or a number. The
parser's events are first composed into a tree of nodes, and the tree is then expanded into plain
data. Both steps have limits, since a few lines of aliases can expand to an enormous size.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.reader import ReaderError

from postdesign.errors import StudyError
from postdesign.study.data.tables import with_tables
from postdesign.study.source import Key, Source, error_on_line
from postdesign.study.text import read_text

MAX_BYTES = 256 * 1024
MAX_DEPTH = 16  # levels of nesting
MAX_VALUES = 20_000  # counted with aliases expanded

_NULLS = {"", "~", "null", "Null", "NULL"}


@dataclass(frozen=True)
class _Node:
    """A YAML scalar, list or mapping, with the line on which it starts.

    Attributes
    ----------
    line
        The line number, counted from 1.
    content
        The text of a scalar, None for a null, or the children of a list or mapping.
    is_mapping
        Whether the node is a mapping, whose children alternate between keys and values.
    in_brackets
        Whether the node is written in flow style, as `{a: 1}` and `[1, 2]` are.
    """

    line: int
    content: "str | list[_Node] | None"
    is_mapping: bool = False
    in_brackets: bool = False


def read_document(path: Path) -> tuple[Any, Source]:
    """Return a YAML file's unvalidated data, and a `Source` with the line of each key."""
    text = _plain_spaces(read_text(path, "study file", MAX_BYTES))
    source = Source(str(path))
    return _Expander(source).expand(_compose(_events(text, path), path), ()), source


def read_with_tables(path: Path) -> tuple[Any, Source]:
    """Read a study file, and put the rows of each table of earlier arms in place of its name."""
    data, source = read_document(path)
    return with_tables(data, source, path.parent), source


def _events(text: str, path: Path) -> Iterator[Any]:
    """Yield the YAML parser's events, and turn its errors into messages that give a line."""
    try:
        for event in YAML(typ="safe", pure=True).parse(text):
            if isinstance(event, events.ScalarEvent):
                # JSON writes a rare character as two escapes, a surrogate pair. This joins each
                # pair, and raises an error for half of one.
                event.value = event.value.encode("utf-16", "surrogatepass").decode("utf-16")
            yield event
    except MarkedYAMLError as error:
        raise _syntax_error(error, text, path) from None
    except ReaderError as error:
        number = text.count("\n", 0, error.position) + 1
        raise error_on_line(
            path, number, "holds a control character. Save the study as plain UTF-8 text."
        ) from None
    except (AssertionError, ValueError, OverflowError):
        # The parser has no error of its own for an unknown YAML version or an impossible escape.
        for number, line in enumerate(text.split("\n"), 1):
            if re.match(r"%YAML +(?!1\.[12]\b)\d", line):
                raise error_on_line(
                    path, number, "only YAML 1.1 and 1.2 are read. Remove this line."
                ) from None
        escape = re.search(r"\\(U(?!000|0010)|(u|U0000)[dD][89a-fA-F])", text)
        number = text.count("\n", 0, escape.start() if escape else 0) + 1
        raise error_on_line(
            path,
            number,
            "a backslash begins an escape that is no character. Put the text in single quotes.",
        ) from None


def _plain_spaces(text: str) -> str:
    """Put plain spaces where YAML needs them, since pasted text often has no-break spaces.

    This replaces no-break spaces in the indentation, and a no-break space or a tab after a colon.
    It also removes trailing white space.
    """
    text = re.sub(r"(?m)[ \t\xa0]+$", "", text)
    return re.sub(r"(?m)^[ \xa0]+|:[\xa0\t]", lambda m: re.sub("[\xa0\t]", " ", m[0]), text)


def _syntax_error(error: MarkedYAMLError, text: str, path: Path) -> StudyError:
    """Return the error for invalid YAML, with its line and advice on the likely cause."""
    mark = error.problem_mark or error.context_mark
    line = text.split("\n")[mark.line]
    if "\t" in line:
        advice = "Use spaces, not tabs."
    elif "mapping values" in str(error.problem):
        advice = "Check the indentation, and put text that holds a colon in quotes."
    else:
        advice = "Check the indentation, brackets and quotes here and just above."
    return error_on_line(path, mark.line + 1, f"is not valid YAML: {error.problem}. {advice}")


def _compose(stream: Iterator[Any], path: Path) -> _Node:
    """Build the tree of the file's one document from the parser's events.

    Working from events lets deep nesting be refused as soon as it begins. An alias becomes a second
    reference to its anchor's node, and is not yet expanded.
    """
    documents: list[_Node] = []
    # A stack of the lists and mappings that have begun and not ended, above the list of documents.
    open_collections = [documents]
    anchors: dict[str, _Node] = {}
    for event in stream:
        line = event.start_mark.line + 1
        if isinstance(event, events.CollectionEndEvent):
            open_collections.pop()
        elif isinstance(event, events.AliasEvent):
            if event.anchor not in anchors:
                raise error_on_line(path, line, f"*{event.anchor} has no &{event.anchor} above it.")
            open_collections[-1].append(anchors[event.anchor])
        elif isinstance(event, events.NodeEvent):  # a scalar, or the start of a list or mapping
            node = _new_node(event, line)
            open_collections[-1].append(node)
            if event.anchor:
                anchors[event.anchor] = node
            if isinstance(node.content, list):
                open_collections.append(node.content)
            if len(open_collections) - 1 > MAX_DEPTH:
                raise error_on_line(path, line, f"is nested past the limit of {MAX_DEPTH} levels.")
    # A `---` with nothing after it gives an empty document, which is no second study.
    documents = [document for document in documents if document.content is not None]
    if not documents:
        raise StudyError(f"{path}: is empty. `postdesign init linear` prints a study to edit.")
    if len(documents) > 1:
        raise error_on_line(path, documents[1].line, "a second study begins. Give it its own file.")
    return documents[0]


def _new_node(event: Any, line: int) -> _Node:
    """Return the node that an event starts: a scalar, or a list or mapping that is still empty."""
    if isinstance(event, events.ScalarEvent):
        return _Node(line, None if not event.style and event.value in _NULLS else event.value)
    return _Node(line, [], isinstance(event, events.MappingStartEvent), bool(event.flow_style))


class _Expander:
    """A walk over the tree that produces plain data, and notes the line of each key in `source`.

    It counts the values as it goes, so that aliases cannot take the study past the limits.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self.values = 0

    def expand(self, node: _Node, key: Key, depth: int = 0) -> Any:
        """Return the node at `key` as dicts, lists, text and None.

        A repeated key is refused. The merge key `<<` brings in the keys of other mappings. A key
        written in the mapping itself overrides them, and an earlier mapping overrides a later one.
        """
        self.source.lines.setdefault(key, node.line)
        self.values += 1
        if self.values > MAX_VALUES or depth > MAX_DEPTH:
            raise self.source.error(
                key[:1],
                f"with its aliases expanded, the study is over the limit of {MAX_VALUES:,} values "
                f"or {MAX_DEPTH} levels. Use fewer aliases.",
            )
        if not isinstance(node.content, list):
            return node.content
        if not node.is_mapping:
            return [self.expand(item, (*key, i), depth + 1) for i, item in enumerate(node.content)]

        written: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for name, line, value in self._entries(node, key):
            if name == "<<":
                is_list = isinstance(value.content, list) and not value.is_mapping
                for parent in _children(value) if is_list else [value]:
                    if not parent.is_mapping:
                        raise self.source.error(key, "<< takes the alias of a group of keys.")
                    inherited = self.expand(parent, key, depth + 1) | inherited
                continue
            first_line = self.source.lines.get((*key, name))
            self.source.lines[(*key, name)] = line
            if name in written:
                raise self.source.error(
                    (*key, name), f"is repeated (first on line {first_line}). Keep one of them."
                )
            written[name] = self.expand(value, (*key, name), depth + 1)
        return inherited | written

    def _entries(self, node: _Node, key: Key) -> list[tuple[str, int, _Node]]:
        """Return the name, line and value of each entry of a mapping.

        YAML splits `{effect: uniform(9, 12)}` at the comma, into `effect: uniform(9` and a key
        `12)` with no value. Such pieces are joined again. So are the pieces of `{alpha: 0,05}`, so
        that the error can be about the comma and not about an unknown key.
        """
        entries: list[tuple[str, int, _Node]] = []
        children = _children(node)
        for name, value in zip(children[::2], children[1::2], strict=True):
            if not isinstance(name.content, str):
                raise error_on_line(self.source.name, name.line, "a key must be a plain word.")
            previous = entries[-1][2].content if entries else None
            if node.in_brackets and value.content is None and isinstance(previous, str):
                is_open = previous.count("(") > previous.count(")")
                if is_open or name.content[:1].isdigit():
                    owner, line, _ = entries.pop()
                    comma = ", " if is_open else ","
                    entries.append((owner, line, _Node(line, previous + comma + name.content)))
                    continue
            entries.append((name.content.strip(), name.line, value))
        return entries


def _children(node: _Node) -> list[_Node]:
    assert isinstance(node.content, list)
    return node.content
