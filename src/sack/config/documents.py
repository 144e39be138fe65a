"""YAML documents as plain dictionaries: strict reading, dotted keys and layering."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from sack.core.errors import SackError
from sack.storage.text import read_text

Document = dict[str, Any]

MAX_CHARACTERS = 1_000_000
MAX_VALUES = 200_000
MAX_DEPTH = 200

_TOO_MANY = f"it expands to more than {MAX_VALUES:,} values"


class _Loader(yaml.SafeLoader):
    """Safe YAML that refuses a repeated key, keeps keys such as 1.10 and on as typed, and reads 1e-6 as a number."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(None, None, f"the key {key.value!r} appears twice", key.start_mark)
                seen.add(key.value)
        self.flatten_mapping(node)
        node.value = [(_as_typed(key), value) for key, value in node.value]
        return super().construct_mapping(node, deep)


def _as_typed(key: yaml.Node) -> yaml.Node:
    if not isinstance(key, yaml.ScalarNode):
        return key
    return yaml.ScalarNode("tag:yaml.org,2002:str", key.value, key.start_mark, key.end_mark)


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), list("-+0123456789.")
)


def parse(text: str, source: str) -> Any:
    """Parse YAML text. Errors name `source` and the line."""
    if len(text) > MAX_CHARACTERS:
        raise SackError(f"{source} is longer than the limit of {MAX_CHARACTERS:,} characters")
    try:
        _check_size(text)
        return _plain(yaml.load(text, _Loader), [MAX_VALUES])
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise SackError(f"{source}{line}: {error.problem}") from error
    except (yaml.YAMLError, ValueError) as error:
        raise SackError(f"{source}: {error}") from error
    except RecursionError as error:
        raise SackError(f"{source} is nested too deeply, or refers to itself") from error


@dataclass
class _Open:
    """A list or a mapping whose end has not come yet."""

    anchor: str | None
    values_before: int
    is_mapping: bool
    children: int = 0


def _check_size(text: str) -> None:
    """Count the values, with aliases expanded, before any is built. libyaml does that many times faster."""
    values, sizes, opened = 0, dict[str | None, int](), [_Open(None, 0, False)]
    with suppress(yaml.YAMLError):  # the loader reports it, in its own words
        for event in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
            if isinstance(event, yaml.CollectionEndEvent):
                closed = opened.pop()
                sizes[closed.anchor] = values - closed.values_before
            elif isinstance(event, yaml.NodeEvent):
                is_key = opened[-1].is_mapping and opened[-1].children % 2 == 0
                opened[-1].children += 1
                if isinstance(event, yaml.CollectionStartEvent):
                    opened.append(_Open(event.anchor, values, isinstance(event, yaml.MappingStartEvent)))
                if isinstance(event, yaml.AliasEvent):
                    values += sizes.get(event.anchor, 1)
                elif not (is_key and isinstance(event, yaml.ScalarEvent)):
                    values += 1
            if values > MAX_VALUES:
                raise ValueError(_TOO_MANY)
            if len(opened) > MAX_DEPTH:
                raise RecursionError


def _plain(value: Any, budget: list[int]) -> Any:
    """Copy a parsed value with its aliases expanded and its keys as text, within a budget of values."""
    budget[0] -= 1
    if budget[0] < 0:
        raise ValueError(_TOO_MANY)
    if isinstance(value, dict):
        return {str(key): _plain(item, budget) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item, budget) for item in value]
    return value


def read_document(path: Path) -> Document:
    """Read a YAML file that holds a mapping. An empty file is an empty mapping."""
    document = parse(read_text(path), str(path))
    return as_mapping({} if document is None else document, str(path))


def as_mapping(value: Any, name: str) -> Document:
    """Check that `value` is a mapping."""
    if not isinstance(value, Mapping):
        raise SackError(f"{name} must hold `key: value` pairs, not {value!r:.60}")
    return dict(value)


def merge(*layers: Mapping[str, Any]) -> Document:
    """Lay each mapping over the ones before it. Mappings merge; anything else replaces."""
    result: Document = {}
    for layer in layers:
        for key, value in layer.items():
            if isinstance(value, Mapping):
                below = result.get(key)
                value = merge(below if isinstance(below, Mapping) else {}, value)
            result[key] = value
    return result


def nest(mapping: Mapping[str, Any]) -> Document:
    """Turn {"a.b": 1} into {"a": {"b": 1}}. Only the outermost keys are split."""
    layers = []
    for key, value in mapping.items():
        for part in reversed(key.split(".")):
            value = {part: value}
        layers.append(value)
    return merge(*layers)


def lookup(document: Mapping[str, Any], dotted: str, default: Any = None) -> Any:
    """The value at a dotted key, or `default`."""
    value: Any = document
    for part in dotted.split("."):
        if not isinstance(value, Mapping) or part not in value:
            return default
        value = value[part]
    return value


def parse_overrides(overrides: Iterable[str] | Mapping[str, Any]) -> Document:
    """Read "key=value" strings, or a mapping whose numbers may have become text, into one nested mapping."""
    if isinstance(overrides, Mapping):
        return nest({key: _revive(value, key) for key, value in overrides.items()})
    layers = []
    for item in overrides:
        key, equals, value = item.partition("=")
        if not equals or not key.strip():
            raise SackError(f"an override must read KEY=VALUE, such as plant.mass_shift=-0.6, not {item!r}")
        layers.append(nest({key.strip(): _revive(value, key)}))
    return merge(*layers)


def _revive(value: Any, key: str) -> Any:
    """Text becomes the number, flag, list or mapping that it spells. Other text, such as a path, stays as typed."""
    if isinstance(value, Mapping):
        return {name: _revive(item, f"{key}.{name}") for name, item in value.items()}
    if isinstance(value, list):
        return [_revive(item, key) for item in value]
    if isinstance(value, str) and re.fullmatch(r"\s*([\[{].*|(?!0\d|-\s*$)[-+.\w]+)\s*", value, re.DOTALL):
        parsed = parse(value, f"the value of {key}")
        return parsed if parsed is None or isinstance(parsed, int | float | list | dict) else value.strip()
    return value
