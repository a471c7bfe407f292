"""The shipped stages in dvc.yaml. The user's own stages and comments stay as they are."""

import io
import json
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.nodes import MappingNode

from meritcast.common.yaml import parse_yaml, read_settings_text
from meritcast.project.paths import ProjectPaths
from meritcast.project.shipped import shipped_files
from meritcast.upgrade.change import Change
from meritcast.upgrade.yaml_text import node_at

# No earlier release's stage `publish` has this output.
_MARK_OF_TODAYS_STAGES = "outputs/status"
# The `deps` that releases have shipped: outputs, reports, numbered scripts, and any with a
# variable.
_SHIPPED_PATH = re.compile(r"outputs/|reports\b|pipelines/\d\d_|.*\$\{")
# The comments that earlier releases shipped, which describe their stages.
_OLD_COMMENTS = {
    "# The pipeline. It names no market and no product: params.yaml lists both.",
    "#",
    "# `scan` stamps each market's files and each stage's code, wherever meritcast is installed.",
    "# Outputs persist, and stages replace them whole, so a faile"
    "d stage leaves the last result intact.",
    "# `features` to `train` work on a snapshot of the table, whi"
    "ch `ingest` renews by the `retune`",
    "# schedule. On the days between, DVC skips them, and `publish` refits the champions.",
    "# of any stage, so that they are versioned with its outputs",
    "# The pipeline: each stage runs a script in pipelines/. It names no market and no product, as",
    "# params.yaml lists both.",
    "# `scan` stamps each market's files and each stage's code, w"
    "herever meritcast is installed. It",
    "# also stamps the keys of params.yaml that may be left out, such as `effort`.",
    "# Outputs persist, as DVC would otherwise delete them first:"
    " a failed stage leaves its last result.",
    "# large, and quick to write again",
    "# The pipeline: one stage per step, whatever the number of m"
    "arkets and products. Each runs a script",
    "# in pipelines/, which works through them side by side and skips those that are up to date.",
    "# `scan` finds what DVC cannot see: the markets' files, each"
    " job's own keys of params.yaml, and",
    "# meritcast's code. Outputs persist, as DVC would otherwise delete them all before a step.",
}


def changes(project: ProjectPaths) -> Iterator[Change]:
    """Replace the shipped stages in dvc.yaml, unless they are today's."""
    path = project.root / "dvc.yaml"
    text = read_settings_text(path)
    publish = parse_yaml(text, str(path))["stages"].get("publish")
    if _MARK_OF_TODAYS_STAGES not in json.dumps(publish):
        why = "Replace the shipped stages by today's, with any `deps` that you gave them."
        yield Change(path, why, with_shipped_stages(text, shipped_files()["dvc.yaml"]))


def with_shipped_stages(text: str, shipped: str) -> str:
    """Return a dvc.yaml with the stages of ``shipped``, in the place of its first shipped stage."""
    text = _in_blocks(text)
    stages = parse_yaml(text, "dvc.yaml")["stages"]
    new_stages = parse_yaml(shipped, "dvc.yaml")["stages"]
    lines = text.splitlines()
    spans = _stage_lines(text)
    replaced = [name for name in spans if name in new_stages]
    indent = " " * _indent(lines[spans[replaced[0]].start])
    blocks = []
    for name, span in _stage_lines(shipped).items():
        block = shipped.splitlines()[span.start : span.stop]
        block = _with_deps(block, _users_deps(stages.get(name, {})))
        blocks.append(textwrap.indent(textwrap.dedent("\n".join(block)), indent))
    dropped = {number for name in replaced for number in spans[name]}
    kept: list[str] = []
    for number, line in enumerate(lines):
        comment = _comment(line)
        if number == spans[replaced[0]].start:
            kept.append("\n\n".join(blocks))
        if number in dropped and comment and comment not in _OLD_COMMENTS:
            kept.append(indent + comment)
        elif number not in dropped and line.strip() not in _OLD_COMMENTS:
            kept.append(_without_lost_aliases(line, text, replaced))
    heading = shipped[: shipped.index("\n\n")]
    return re.sub(r"\n{3,}", "\n\n", "\n".join([heading, *kept])).rstrip() + "\n"


def _in_blocks(text: str) -> str:
    """Return the text with each stage on lines of its own, which a file in JSON lacks."""
    if not _stages_node(text).flow_style:
        return text
    content = json.loads(json.dumps(parse_yaml(text, "dvc.yaml")))  # This writes out any aliases.
    buffer = io.StringIO()
    YAML().dump(content, buffer)
    return buffer.getvalue()


def _stages_node(text: str) -> MappingNode:
    node = node_at(text, ("stages",))
    assert isinstance(node, MappingNode)
    return node


def _stage_lines(text: str) -> dict[str, range]:
    """Return the numbers of each stage's lines, less the comments that lead to what follows."""
    lines = text.splitlines()
    spans = {}
    for key, _ in _stages_node(text).value:
        first = last = key.start_mark.line
        for number in range(first + 1, len(lines)):
            content = lines[number].strip()
            if content and not content.startswith("#"):
                if _indent(lines[number]) <= key.start_mark.column:
                    break
                last = number
        spans[key.value] = range(first, last + 1)
    return spans


def _users_deps(stage: dict[str, Any]) -> list[str]:
    return [dep for dep in stage.get("do", stage).get("deps", ()) if not _SHIPPED_PATH.match(dep)]


def _with_deps(block: list[str], deps: list[str]) -> list[str]:
    after = block.index("    deps:") + 1
    return [*block[:after], *(f"      - {json.dumps(dep)}" for dep in deps), *block[after:]]


def _without_lost_aliases(line: str, text: str, replaced: list[str]) -> str:
    """Write out each alias in a line whose anchor was in a replaced stage, and is now gone."""
    if "*" not in line:
        return line
    stages = YAML().load(text)["stages"]
    for anchor, value in _anchored([stages[name] for name in replaced]):
        if anchor != "kept":  # Today's stages have this anchor too.
            written = json.dumps(value).replace("\\", "\\\\")
            line = re.sub(rf"(?<=[ \[])\*{re.escape(anchor)}\b", written, line)
    return line


def _anchored(value: Any) -> Iterator[tuple[str, Any]]:
    """Yield the name and the value of each anchor in what the round-trip parser has loaded."""
    if name := getattr(getattr(value, "anchor", None), "value", None):
        yield name, value
    if isinstance(value, dict | list):
        children = value.values() if isinstance(value, dict) else value
        for child in children:
            yield from _anchored(child)


def _comment(line: str) -> str:
    found = re.search(r"(?:^|\s)(#.*)", line)
    return found[1].rstrip() if found else ""


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())
