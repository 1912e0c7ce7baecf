"""The JSON Schema and the reference page, both made from the keys' declarations."""

import inspect
import json
from collections.abc import Iterator
from typing import Any

from abm.parameters.registry import LAWS, shared_keys
from abm.scenario.schema import Scenario

Node = dict[str, Any]

_INTRODUCTION = """\
# Scenario reference

Made by `scomber schema --markdown`. A key with no default is required, and an unknown key is an error.
[Writing a scenario](writing-a-scenario.md) shows the keys in use, [the model](model.md) how they act together,
and [input files](input-files.md) what a table may look like.

| Type | How to write it |
|---|---|
| by age | One number for all ages, a list with one for each age, or a table's path |
| by year | One number, a list with one a year, `{1990: a, 1995: b}` (each holds until the next), or a table's path |
| by year and age | As by age, or `{1990: [...], 1995: [...]}` |
| a table's path | `f.csv`, relative to the scenario, or `{file: f.csv, column: name, hold_last: true}` |
| date | `Sep 1`, `1 September` or a day of the year |
"""
_BOUNDS = {"minimum": "at least", "exclusiveMinimum": "above", "maximum": "at most"}
_UNBOUNDED = 1e9  # limits from here up only keep products finite


def json_schema() -> Node:
    schema = Scenario.model_json_schema()
    schema["properties"]["extends"] = {
        "type": "string",
        "description": "A bundled name or a path; this file's keys are laid over that scenario's.",
    }
    # A file that extends another gives only some keys, at any depth, so it is held to the top-level names alone.
    partial = {"required": ["extends"], "propertyNames": {"enum": list(schema["properties"])}}
    full = {name: schema.pop(name) for name in ("properties", "required", "additionalProperties")}
    described = {
        name: {"description": key.get("description", "")} for name, key in full["properties"].items()
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "properties": described,
        "anyOf": [full, partial],
    }


def reference_page() -> str:
    schema = json_schema()
    sections = schema["$defs"]
    lines = [_INTRODUCTION, *_sections("", schema["anyOf"][0], sections, set())]
    for kind, laws in LAWS.items():
        lines += [f"## {kind.capitalize()} laws", ""]
        shared = shared_keys(kind)
        if shared:
            keys = sections[next(iter(laws.values())).__name__]["properties"]
            lines += ["Each of these laws takes:", "", *_table({k: keys[k] for k in keys if k in shared}, [])]
        for name, law in laws.items():
            section = sections[law.__name__]
            own = {k: key for k, key in section["properties"].items() if k not in {"law", *shared}}
            lines += [f"### `law: {name}`", "", inspect.cleandoc(law.__doc__ or ""), ""]
            lines += _table(own, section.get("required", []))
            lines += _subsections("", own, sections, set(), "####")
    return "\n".join(lines).rstrip()


def _sections(path: str, section: Node, sections: Node, seen: set[str], level: str = "##") -> Iterator[str]:
    yield from (f"{level} `{path}`" if path else "## Top level", "")
    if path and "description" in section:
        yield from (section["description"], "")
    yield from _table(section["properties"], section.get("required", []))
    yield from _subsections(f"{path}." if path else "", section["properties"], sections, seen, level)


def _subsections(path: str, keys: Node, sections: Node, seen: set[str], level: str) -> Iterator[str]:
    for name, key in keys.items():
        for suffix, title in _references(key):
            if title not in seen:
                seen.add(title)
                yield from _sections(f"{path}{name}{suffix}", sections[title], sections, seen, level)


def _references(node: Node, suffix: str = "") -> Iterator[tuple[str, str]]:
    if "$ref" in node:
        yield suffix, node["$ref"].rpartition("/")[2]
    elif not str(node.get("title")).endswith(" law"):
        for option in node.get("anyOf", []):
            yield from _references(option, suffix)
        for child, mark in (("items", "[]"), ("additionalProperties", ".NAME")):
            if isinstance(node.get(child), dict):
                yield from _references(node[child], suffix + mark)


def _table(keys: Node, required: list[str]) -> Iterator[str]:
    if keys:
        yield from ("| Key | Type | Unit | Default | Meaning |", "|---|---|---|---|---|")
        for name, key in keys.items():
            default = "" if name in required else _default(key)
            yield f"| `{name}` | {_kind(key)} | {key.get('unit', '')} | {default} | {key.get('description', '')} |"
        yield ""


def _default(key: Node) -> str:
    default = key.get("default")
    if isinstance(default, dict) and "law" in default:
        return f"`{default['law']}`"
    if default in (None, "", [], {}):
        return "none"
    nested = isinstance(default, dict) or (isinstance(default, list) and isinstance(default[0], dict))
    return "see below" if nested else f"`{json.dumps(default).replace(chr(34), '')}`"


def _kind(node: Node) -> str:
    title = str(node.get("title", ""))
    options = [
        option for option in [*node.get("anyOf", []), *node.get("oneOf", [])] if option.get("type") != "null"
    ]
    if title.endswith(" law") and title.islower():
        return f"[{title}](#{title.replace(' ', '-')}s)"
    if title.startswith("by "):
        return title + _range(options[0])
    if title.islower():
        return title
    if options:
        return " or ".join(map(_kind, options))
    if "$ref" in node:
        return "keys"
    if "enum" in node or "const" in node:
        return ", ".join(f"`{value}`" for value in node.get("enum", [node.get("const")]))
    if "prefixItems" in node:
        return f"[{', '.join(_kind(item).partition(' (')[0] for item in node['prefixItems'])}]"
    if node.get("type") == "array":
        return f"list of {_kind(node['items'])}"
    names = {
        "integer": "whole number",
        "string": "text",
        "boolean": "true or false",
        "object": "keys by name",
    }
    return names.get(node.get("type", ""), "number") + _range(node)


def _range(node: Node) -> str:
    bounds = [
        f"{words} {node[bound]:,.12g}"
        for bound, words in _BOUNDS.items()
        if node.get(bound, _UNBOUNDED) < _UNBOUNDED
    ]
    return f" ({', '.join(bounds)})" if bounds else ""
