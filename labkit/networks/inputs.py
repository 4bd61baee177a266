"""Reading a network's arguments, given as lists or as mappings by name."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from labkit import arguments
from labkit.arguments import ROUNDING, Array
from labkit.errors import ArgumentError, ModelError
from labkit.simulation.wiring import Wiring, pair_label, position

MAX_PAIRS = 2_000  # nodes × classes


def frozen(values: Array) -> Any:
    """Return an array as nested tuples, which compare and hash as a value."""
    return tuple(values.tolist() if values.ndim == 1 else map(frozen, values))


def _is_list(values: object) -> bool:
    return isinstance(values, Iterable) and not isinstance(values, str | bytes)


def _names(name: str, given: Any, count: int | None) -> tuple[str, ...]:
    if given is None:
        return tuple(map(str, range(count or 0)))
    names = tuple(given) if _is_list(given) else ()
    if not names or not all(isinstance(one, str) for one in names):
        raise ArgumentError(f'{name} must be a list of names, as in ["a", "b"], not {given!r:.80}.')
    if len(set(names)) < len(names):
        twice = next(one for one in names if names.count(one) > 1)
        raise ModelError(f"{name} has the name {twice!r:.40} twice. Make the names differ.")
    if count is not None and len(names) != count:
        raise ModelError(f"{name} has {len(names)} names, but the network has {count} {name}.")
    return names


def _classes_of(routing: Any, *tables: Any) -> tuple[str, ...]:
    """Count the classes of a list, or collect those of a mapping in order of first mention."""
    if not isinstance(routing, Mapping):
        try:
            return _names("classes", None, max(len(routing[0]), 1))
        except (TypeError, IndexError):
            raise ArgumentError(
                "routing must be a list routing[node][class][next node][next class], or a mapping "
                f"{{(node, class): {{(node, class): chance}}}}, not {routing!r:.80}."
            ) from None
    mappings = [one for one in (routing, *routing.values(), *tables) if isinstance(one, Mapping)]
    keys = [key[-1] for one in mappings for key in one if isinstance(key, tuple) and key]
    if all(isinstance(key, Integral) for key in keys):
        return _names("classes", None, min(max([0, *keys]), MAX_PAIRS) + 1)
    return tuple(dict.fromkeys(key for key in keys if isinstance(key, str)))


class Reader:
    """Knows a network's nodes and classes, and reads each table that is indexed by them."""

    def __init__(self, service_rates: Any, nodes: Any) -> None:
        if isinstance(service_rates, Mapping) and nodes is None:
            named = any(isinstance(key, str) for key in service_rates)
            self.nodes = _names("nodes", service_rates if named else None, len(service_rates))
        elif isinstance(service_rates, Mapping):
            self.nodes = _names("nodes", nodes, None)
        else:
            count = len(arguments.numbers("service_rates", service_rates))
            self.nodes = _names("nodes", nodes, count)
        self._set_classes(("0",), multiclass=False)
        rates = self.table("service_rates", service_rates)[:, 0]
        for node, rate in zip(self.nodes, rates, strict=True):
            arguments.positive(f"service_rates at node {node}", rate)
        self.service_rates = rates

    def use_classes(self, classes: Any, routing: Any, *tables: Any) -> None:
        """Index all later tables by node and class."""
        found = _classes_of(routing, *tables) if classes is None else classes
        self._set_classes(_names("classes", found, None), multiclass=True)

    def _set_classes(self, classes: tuple[str, ...], multiclass: bool) -> None:
        self.classes, self._multiclass = classes, multiclass
        if not 0 < len(self.nodes) * len(classes) <= MAX_PAIRS:
            raise ModelError(
                f"The network has {len(self.nodes):,} nodes × {len(classes):,} classes; "
                f"the product must be from 1 to the limit of {MAX_PAIRS:,}."
            )

    @classmethod
    def of(cls, wiring: Wiring) -> "Reader":
        """Return the reader of further tables for an existing network."""
        reader = cls(wiring.service_rates, wiring.nodes)
        reader._set_classes(wiring.classes, wiring.multiclass)
        return reader

    def _label(self, node: int, kind: int) -> str:
        return pair_label(self.nodes[node], self.classes[kind], self._multiclass)

    def _place(self, name: str, key: Any) -> tuple[int, int]:
        if self._multiclass and not (isinstance(key, tuple) and len(key) == 2):
            raise ArgumentError(f"Each key of {name} must be (node, class), not {key!r:.40}.")
        node, kind = key if self._multiclass else (key, 0)
        try:
            return position("node", node, self.nodes), position("class", kind, self.classes)
        except ModelError as error:
            advice = " Name the nodes with nodes=[…]." * (self.nodes[0] == "0")
            raise ModelError(f"{name}: {error}{advice}") from None

    def _items(self, name: str, values: Any, what: str) -> list[Any]:
        """Return a list with one item for each node, or for each class."""
        names = self.nodes if what == "nodes" else self.classes
        if not _is_list(values) or getattr(values, "ndim", 1) == 0:
            raise ArgumentError(f"{name} must be a list over the {what}, not {values!r:.80}.")
        items = list(np.asarray(values) if hasattr(values, "ndim") else values)  # tables by row
        if len(items) != len(names):
            raise ModelError(
                f"{name} has {len(items)} entries, but needs one for each of the "
                f"{len(names)} {what} ({', '.join(names):.80})."
            )
        return items

    def _entries(self, name: str, values: Any) -> list[tuple[tuple[int, int], Any]]:
        """Return each (node, class) that a list or a mapping mentions, with its entry."""
        if isinstance(values, Mapping):
            return [(self._place(name, key), value) for key, value in values.items()]
        rows = self._items(name, values, "nodes")
        if not self._multiclass:
            return [((i, 0), value) for i, value in enumerate(rows)]
        return [
            ((i, r), value)
            for i, row in enumerate(rows)
            for r, value in enumerate(
                self._items(f"{name} at node {self.nodes[i]}", row, "classes")
            )
        ]

    def table(self, name: str, values: Any, whole: bool = False) -> Array:
        """Return numbers from 0 up, as nodes × classes. What a mapping leaves out is 0."""
        result = np.zeros((len(self.nodes), len(self.classes)))
        check = arguments.whole if whole else arguments.non_negative
        for place, value in self._entries(name, values):
            plain = not whole and isinstance(value, float) and 0 <= value < math.inf
            result[place] = value if plain else check(f"{name} at {self._label(*place)}", value)
        return result

    def servers(self, servers: Any) -> Array:
        """Return the servers of each node. A mapping may leave out the nodes that have one."""
        if isinstance(servers, Mapping):
            given = {position("node", key, self.nodes): m for key, m in servers.items()}
            servers = [given.get(i, 1) for i in range(len(self.nodes))]
        elif not _is_list(servers):
            servers = [arguments.whole_or_infinite("servers", servers, least=1)] * len(self.nodes)
        each = zip(self.nodes, self._items("servers", servers, "nodes"), strict=True)
        return np.array(
            [arguments.whole_or_infinite(f"servers at node {node}", m, 1) for node, m in each],
            float,
        )

    def wiring(self, routing: Any, servers: Any, arrival_rates: Any) -> Wiring:
        """Read the routing, and mend the rows that miss 1 by rounding."""
        shape = len(self.nodes), len(self.classes)
        chances, exits = np.zeros(shape * 2), np.ones(shape)
        for place, row in self._entries("routing", routing):
            name = f"routing from {self._label(*place)}"
            chances[place] = self.table(f"{name}: the row", row)
            total = math.fsum(chances[place].flat)
            if total > 1 + ROUNDING:
                raise ModelError(f"{name} sums to {total:.12g}, but chances add up to at most 1.")
            exits[place] = math.fsum([1, *-chances[place].ravel()])
            if exits[place] <= ROUNDING:
                exits[place] = 0
                chances[place] /= total if abs(total - 1) > 1e-15 else 1
        return Wiring(
            self.service_rates,
            self.servers(servers),
            chances.reshape(exits.size, -1),
            exits.ravel(),
            self.table("arrival_rates", {} if arrival_rates is None else arrival_rates),
            self.nodes,
            self.classes,
            self._multiclass,
        )
