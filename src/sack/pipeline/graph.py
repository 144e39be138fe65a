"""The jobs that the Snakefile's rules describe, and how each differs from what a stamp says of it."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from sack.config.resolved import Config
from sack.experiments.stamps import SHORT, Recipe, Record, checksum, label_of

__all__ = ["Graph", "Node"]

NOT_READ = ("due", "after")  # A rule's inputs of these names only say whether and when it runs.
_WILDCARD = re.compile(r"\{(\w+)\}")


class _Wildcards(dict[str, str]):
    __getattr__ = dict.__getitem__


@dataclass(frozen=True, eq=False)
class Node:
    """One job. Its name is the label of its first output."""

    name: str
    recipe: Recipe
    inputs: list[Path]
    outputs: list[Path]
    log: Path
    benchmark: Path


class Graph:
    """`rules` is Snakemake's own object of that name, and `constraints` has a pattern for each wildcard that needs one.

    A rule in the graph has a name for every input, a parameter `recipe`, a log and a benchmark.
    """

    def __init__(self, config: Config, rules: Any, constraints: Mapping[str, str]) -> None:
        self.config, self._rules, self._constraints = config, rules, constraints
        self._names: list[str] = []
        # Each answer is worked out once.
        self.maker_of, self.lineage, self.contents = cache(self._maker_of), cache(self._lineage), cache(checksum)
        self._node, self._patterns, self._inputs = cache(self._new_node), cache(self._outputs), cache(self._at_hand)

    def add(self, rule: str) -> None:
        self._names.append(rule)

    def node(self, rule: str, wildcards: Any) -> Node:
        return self._node(rule, tuple(sorted(wildcards.items())))

    def difference(self, node: Node, record: Record) -> str:
        """What is not as it was when the job ran, or nothing. An input that is gone is taken to be as it was."""
        for part in Recipe.model_fields:
            if getattr(node.recipe, part) != getattr(record, part):
                return part
        return "inputs" if self._inputs(node) - Counter(record.inputs) else ""

    def _at_hand(self, node: Node) -> Counter[str]:
        return Counter(self.contents(path)[:SHORT] for path in node.inputs if path.exists())

    def _lineage(self, node: Node) -> dict[str, Node]:
        """The job and every job before it, by name, the earliest first."""
        nodes: dict[str, Node] = {}
        for maker in filter(None, map(self.maker_of, node.inputs)):
            nodes |= self.lineage(maker)
        return nodes | {node.name: node}

    def _maker_of(self, path: Path) -> Node | None:
        for rule, pattern in self._patterns():
            if match := pattern.fullmatch(str(path)):
                return self.node(rule, match.groupdict())
        return None

    def _outputs(self) -> list[tuple[str, re.Pattern[str]]]:
        def pattern(output: str) -> re.Pattern[str]:
            pieces = _WILDCARD.split(output)
            pieces[::2] = map(re.escape, pieces[::2])
            pieces[1::2] = [f"(?P<{name}>{self._constraints.get(name, '.+')})" for name in pieces[1::2]]
            return re.compile("".join(pieces))

        return [(rule, pattern(str(output))) for rule in self._names for output in getattr(self._rules, rule).output]

    def _new_node(self, name: str, values: tuple[tuple[str, str], ...]) -> Node:
        rule, wildcards = getattr(self._rules, name), _Wildcards(values)

        def paths(files: Any) -> Iterator[Path]:
            if callable(files):
                found = files(wildcards)
                yield from map(Path, [found] if isinstance(found, str | Path) else found)
            elif isinstance(files, str):
                yield Path(files.format_map(wildcards))
            else:
                for each in files:
                    yield from paths(each)

        inputs = [path for key, files in rule.input.items() if key not in NOT_READ for path in paths(files)]
        outputs, recipe = list(paths(rule.output)), Recipe.model_validate_json(rule.params.recipe(wildcards))
        (log,), (benchmark,) = paths(rule.log), paths(rule.benchmark)
        return Node(str(label_of(self.config, outputs[0])), recipe, inputs, outputs, log, benchmark)
