"""YAML as plain dicts, lists and strings, with the line of every entry.

Every scalar stays text, so `no`, `on`, `N` and `1e-5` mean what their place in the file makes them.
The tree is built from the parser's events: no tag constructs anything, and the limits apply as it grows.
"""

import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from tbua import limits
from tbua.errors import Location, TbuaError
from tbua.expressions.names import canonical
from tbua.problems import Problems, quoted, refusal

Lines = dict[tuple[str | int, ...], int]

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000\x85\u2028\u2029]")  # a paste from a page brings them
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)  # and this
# An expression may hold two things that YAML would take for its own syntax: indices, as in `{peak: I[adult, ds]}`, and
# a leading minus, as in `dS/dt: - beta*S`. Unicode's noncharacters stand in for their signs while YAML reads.
_EXPRESSION_SIGNS = re.compile(r"""(?<=[\w'′])\[[^\[\]{}\n:#"]{0,2000}\]|(?<=[^\n]:) +-(?= +\S)""")
_SIGNS, _STAND_INS = "[],-", "\ufdd0\ufdd1\ufdd2\ufdd3"
_HIDE, _RESTORE = str.maketrans(_SIGNS, _STAND_INS), str.maketrans(_STAND_INS, _SIGNS)
_NULLS = ("", "~", "null")
_HARMLESS_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "map", "seq"))}


@dataclass
class _Node:
    line: int
    text: str | None = None  # None for a collection
    is_plain: bool = False  # a scalar without quotes
    is_mapping: bool = False
    children: list["_Node"] = field(default_factory=list)  # of a mapping: key, value, key, value
    size: int = 1
    depth: int = 1


def read_tree(text: str, file: str, problems: Problems) -> tuple[Any, Lines]:
    """Return the file's data and the line of each entry. A key given twice goes to `problems`."""
    text = _FENCE.sub("", _ODD_SPACES.sub(" ", text))
    try:
        return _TreeReader(file, problems).read(_EXPRESSION_SIGNS.sub(lambda match: match[0].translate(_HIDE), text))
    except yaml.YAMLError as error:
        raise _syntax_error(error, text, file) from None


class _TreeReader:
    def __init__(self, file: str, problems: Problems) -> None:
        self._file = file
        self._problems = problems
        self._anchors: dict[str, _Node] = {}
        self._count = 0
        self._lines: Lines = {}

    def read(self, text: str) -> tuple[Any, Lines]:
        events = yaml.parse(text, Loader=_LOADER)
        roots = [self._node(event, events, 1) for event in events if isinstance(event, yaml.NodeEvent)]
        roots = [root for root in roots if root.text != ""]
        if len(roots) > 1:
            raise self._refusal("The file holds more than one YAML document.", "Remove the `---`.", roots[1].line)
        return self._plain(roots[0], ()) if roots else None, self._lines

    def _node(self, event: Any, events: Any, depth: int) -> _Node:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            return self._counted(self._aliased(str(event.anchor), line), depth, line)
        if event.tag not in _HARMLESS_TAGS:
            raise self._refusal(f"The YAML tag {quoted(event.tag)} is not allowed.", "Remove it: a file is data.", line)
        size = 1 + len(getattr(event, "value", "")) // limits.CHARACTERS_PER_NODE
        node = self._counted(_Node(line, is_mapping=isinstance(event, yaml.MappingStartEvent), size=size), depth, line)
        if isinstance(event, yaml.ScalarEvent):
            node.text, node.is_plain = event.value.translate(_RESTORE), not event.style
        else:
            while not isinstance(child := next(events), yaml.CollectionEndEvent):
                node.children.append(self._node(child, events, depth + 1))
            node.size += sum(child.size for child in node.children)
            node.depth += max((child.depth for child in node.children), default=0)
            if event.flow_style:
                node.children = _rejoined(node)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _aliased(self, anchor: str, line: int) -> _Node:
        if anchor not in self._anchors:
            raise self._refusal(
                f"{quoted('*' + anchor)} is a YAML alias, and no finished entry above it has that anchor.",
                "Define the anchor first. Text that starts with `*` needs quotes.",
                line,
            )
        return self._anchors[anchor]

    def _counted(self, node: _Node, depth: int, line: int) -> _Node:
        self._count += node.size
        if self._count > limits.YAML_NODES:
            cause = f"With its aliases written out, the file is over the limit of {limits.YAML_NODES:,} entries."
            raise self._refusal(cause, "Use fewer entries, or fewer aliases.", line)
        if depth + node.depth > limits.YAML_DEPTH:
            raise self._refusal(
                f"The file is nested past the limit of {limits.YAML_DEPTH} levels.", "Flatten it.", line
            )
        return node

    def _plain(self, node: _Node, path: tuple[str | int, ...]) -> Any:
        self._lines.setdefault(path, node.line)
        if node.text is not None:
            return None if node.is_plain and node.text in _NULLS else node.text
        if not node.is_mapping:
            return [self._plain(child, (*path, index)) for index, child in enumerate(node.children)]
        entries = {}
        for key, value in self._pairs(node).values():
            name = (key.text or "").strip()
            self._lines[*path, name] = key.line
            entries[name] = self._plain(value, (*path, name))
        return entries

    def _pairs(self, mapping: _Node) -> dict[str, tuple[_Node, _Node]]:
        """Return the mapping's own entries, over those that it merges in with `<<`."""
        merged: dict[str, tuple[_Node, _Node]] = {}
        own: dict[str, tuple[_Node, _Node]] = {}
        for key, value in zip(mapping.children[::2], mapping.children[1::2], strict=True):
            place = Location(self._file, key.line)
            if key.text is None:
                self._problems.add(
                    "A key is a list or a mapping.", "Write a name; quote text with [ or { in it.", place
                )
            elif key.text == "<<" and key.is_plain:
                for source in [value] if value.is_mapping or value.text is not None else value.children:
                    if not source.is_mapping:
                        raise self._refusal("`<<` merges mappings only.", "Give it the alias of one.", key.line)
                    merged |= {name: pair for name, pair in self._pairs(source).items() if name not in merged}
            elif (name := canonical(key.text)) in own:
                cause = f"{quoted(key.text)} is given twice: on line {own[name][0].line} too."
                self._problems.add(cause, "Remove or rename one of them.", place)
            else:
                own[name] = key, value
        return merged | own

    def _refusal(self, cause: str, fix: str, line: int) -> TbuaError:
        return refusal(cause, fix, Location(self._file, line))


def _rejoined(collection: _Node) -> list[_Node]:
    """Return a collection's children, with an expression such as `max(a, b)` joined where YAML split it."""
    step = 2 if collection.is_mapping else 1
    children: list[_Node] = []
    for start in range(0, len(collection.children), step):
        entry = collection.children[start : start + step]
        last = children[-1].text or "" if children and children[-1].is_plain else ""
        is_piece = entry[0].is_plain and all(value.text == "" for value in entry[1:])
        if is_piece and len(last) <= limits.EXPRESSION_LENGTH and last.count("(") > last.count(")"):
            children[-1] = _Node(children[-1].line, f"{last}, {entry[0].text}", is_plain=True)
        else:
            children += entry
    return children


def _syntax_error(error: yaml.YAMLError, text: str, file: str) -> TbuaError:
    if isinstance(error, yaml.reader.ReaderError):
        character = chr(error.character) if isinstance(error.character, int) and error.character >= 0 else "\0"
        line = text.count("\n", 0, max(text.find(character), 0)) + 1
        return refusal(f"The file holds the control character {quoted(character)}.", "Remove it.", Location(file, line))
    context, problem = getattr(error, "context", None) or "", getattr(error, "problem", None) or "unreadable"
    # An unclosed bracket or quote, or a missing colon, is noticed only on a later line.
    starts_earlier = re.search("flow|quoted|simple key", context)
    mark = getattr(error, "context_mark" if starts_earlier else "problem_mark", None)
    lines = text.split("\n")
    line = min(mark.line + 1, len(lines)) if mark else 1
    # An equation written with = upsets the parser on its own line or the next.
    equals = [n for n in (line, line - 1) if n and re.match(r" +[^\s:#=]+ *=[^:]*$", lines[n - 1])]
    if equals:
        line, fix = equals[0], "Write a colon in place of the `=`."
    elif "nesting" in problem:  # libyaml's own limit, met as it reads ahead
        fix = f"Keep within the limit of {limits.YAML_DEPTH} levels."
    elif "\t" in lines[line - 1]:
        fix = "Indent with spaces, not tabs."
    elif re.search(r"->[^;#]*: ", lines[line - 1]):
        fix = "Put a semicolon before a flow's rate: `S -> I; beta*S*I`."
    elif starts_earlier:
        fix = "Write each entry as `name: value`, close each bracket and quote, and put text with : [ ] { } in quotes."
    else:
        fix = "Line up the entries, put a space after each colon, and quote text that has `: ` or starts with [ * %."
    return refusal(f"This is not valid YAML ({problem}): {quoted(lines[line - 1].strip())}.", fix, Location(file, line))
