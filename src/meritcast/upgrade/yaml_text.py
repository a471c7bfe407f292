"""Editing one key of a YAML file's text, so that the user's comments and layout stay as typed.

A place is the path of keys and list positions that leads to a value, such as
``("sources", 0, "url")``.
"""

from ruamel.yaml import YAML
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

Place = tuple[str | int, ...]


def with_value(text: str, place: Place, value: str) -> str:
    """Return the text with ``value``, a line of YAML, at a place. A mapping gains a new key."""
    parent = node_at(text, place[:-1])
    if parent is None:
        return f"{text.rstrip()}\n{place[-1]}: {value}\n"
    existing = node_at(text, place)
    if existing is not None and _is_empty(existing) and isinstance(parent, MappingNode):
        return with_value(without_key(text, place), place, value)
    if existing is not None:
        return text[: existing.start_mark.index] + value + text[end_of(existing) :]
    assert isinstance(parent, MappingNode)
    entry = f"{place[-1]}: {value}"
    if not parent.value:
        return f"{text[: parent.start_mark.index]}{{{entry}}}{text[end_of(parent) :]}"
    last_end = _end_of_entry(*parent.value[-1])
    if parent.flow_style:
        return f"{text[:last_end]}, {entry}{text[last_end:]}"
    line_end = end_of_line(text, last_end)
    indent = " " * parent.value[0][0].start_mark.column
    return f"{text[:line_end]}\n{indent}{entry}{text[line_end:]}"


def without_key(text: str, place: Place) -> str:
    """Return the text without the key at a place, and without the comment on that key's line."""
    parent = node_at(text, place[:-1])
    if not isinstance(parent, MappingNode):
        return text
    names = [key.value for key, _ in parent.value]
    if place[-1] not in names:
        return text
    position = names.index(place[-1])
    key, value = parent.value[position]
    start, end = key.start_mark.index, _end_of_entry(key, value)
    is_last = position == len(names) - 1
    if len(names) == 1:
        return text[: parent.start_mark.index] + "{}" + text[end_of(parent) :]
    if parent.flow_style and is_last:
        return text[: end_of(parent.value[position - 1][1])] + text[end:]
    line_start = start - key.start_mark.column
    if parent.flow_style or text[line_start:start].strip():  # The line holds more than this key.
        return text[:start] + text[parent.value[position + 1][0].start_mark.index :]
    return text[:line_start] + text[end_of_line(text, end) + 1 :]


def node_at(text: str, place: Place) -> Node | None:
    """Return the node at a place, or None if the text has nothing there."""
    node = YAML(typ="safe", pure=True).compose(text)
    for step in place:
        if isinstance(node, MappingNode):
            node = next((value for key, value in node.value if key.value == step), None)
        elif isinstance(node, SequenceNode) and isinstance(step, int) and step < len(node.value):
            node = node.value[step]
        else:
            return None
    return node


def end_of(node: Node) -> int:
    """Return where a node's last value ends. A block's own end lies after any later comments."""
    if isinstance(node, MappingNode) and not node.flow_style:
        return _end_of_entry(*node.value[-1])
    if isinstance(node, SequenceNode) and not node.flow_style:
        return max(map(end_of, node.value))
    return node.end_mark.index


def end_of_line(text: str, position: int) -> int:
    """Return where the line that holds a position ends."""
    return position + len(text[position:].partition("\n")[0])


def _end_of_entry(key: Node, value: Node) -> int:
    """An empty value has the position of what follows it, and an alias that of its anchor."""
    after_colon = key.end_mark.index + 1
    return after_colon if _is_empty(value) else max(after_colon, end_of(value))


def _is_empty(node: Node) -> bool:
    return node.start_mark.index == node.end_mark.index
