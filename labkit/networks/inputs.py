"""Reading a network's arguments, given as lists, as mappings by name or as pandas tables."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from labkit import arguments, labels
from labkit.arguments import ROUNDING, Array
from labkit.errors import ArgumentError, ModelError
from labkit.labels import Names
from labkit.simulation.models.network.parameters import NetworkParameters, pair_label, position

MAX_PAIRS = 2_000  # nodes × classes


def as_tuples(values: Array) -> Any:
    """Turn an array into a value that can be compared and hashed.

    Parameters
    ----------
    values : ndarray
        Of one or more dimensions.

    Returns
    -------
    tuple
        Nested tuples of Python numbers.
    """
    return tuple(values.tolist() if values.ndim == 1 else map(as_tuples, values))


def _is_list(values: object) -> bool:
    return isinstance(values, Iterable) and not isinstance(values, str | bytes)


def _are_whole(keys: Iterable[Any]) -> bool:
    return all(isinstance(key, Integral) for key in keys)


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


def _by_pairs(name: str, values: Any) -> Any:
    """Read a pandas table whose labels are (node, class) as a mapping."""
    axes = labels.axes_of(values) if labels.is_pandas(values) else []
    if not (axes and all(isinstance(label, tuple) for label in axes[0])):
        return values
    if not values.index.is_unique:
        raise ModelError(f"{name} has a (node, class) twice. Make the labels differ.")
    rows = labels.rows_of(values)
    return {pair: _by_pairs(name, row) for pair, row in zip(axes[0], rows, strict=True)}


def nodes_in(table: Any) -> list[Any]:
    """Find the nodes in the row labels of a multiclass table.

    Parameters
    ----------
    table : object
        An argument of `MulticlassNetwork`.

    Returns
    -------
    list
        The nodes in order of first mention; empty unless it is a pandas table.
    """
    rows = table.index if labels.is_pandas(table) else []
    return list(dict.fromkeys(row[0] if isinstance(row, tuple) else row for row in rows))


def _classes_of(routing: Any, *tables: Any) -> Names:
    """Count the classes of a list, or collect those of a mapping in order of first mention."""
    routing = _by_pairs("routing", routing)
    tables = tuple(_by_pairs("arrival_rates or population", table) for table in tables)
    headings = [axis for table in tables for axis in labels.axes_of(table)[1:]]
    if not isinstance(routing, Mapping):
        try:
            first = labels.rows_of(routing)[0]
            mentioned = [key[-1] for key in _pairs_in(*tables)]
            axes = [*headings, list(dict.fromkeys(mentioned))]
            return labels.first_names(range(max(len(first), 1)), axes)
        except (TypeError, IndexError):
            raise ArgumentError(
                "routing must be a list routing[node][class][next node][next class], or a mapping "
                f"{{(node, class): {{(node, class): chance}}}}, not {routing!r:.80}."
            ) from None
    keys = [key[-1] for key in _pairs_in(routing, *routing.values(), *tables)]
    if _are_whole(keys):
        keys += [key for axis in headings for key in axis if isinstance(key, Integral)]
        return labels.first_names(range(min(max([0, *keys]), MAX_PAIRS) + 1), headings)
    names = dict.fromkeys(key for key in keys if isinstance(key, str))
    for axis in headings:  # a class that only arrives and leaves has no route
        if not names.keys().isdisjoint(axis):
            names |= dict.fromkeys(axis)
    return tuple(names)


def _pairs_in(*tables: Any) -> list[tuple[Any, ...]]:
    mappings = [table for table in tables if isinstance(table, Mapping)]
    return [key for table in mappings for key in table if isinstance(key, tuple) and key]


class NetworkReader:
    """Knows a network's nodes and classes, and reads each table that is indexed by them.

    Parameters
    ----------
    service_rates, nodes
        As the user gave them.
    axes : sequence
        The labels of the other tables. They name the nodes if neither of the above does.
    """

    def __init__(self, service_rates: Any, nodes: Any, axes: Sequence[Names] = ()) -> None:
        self._numbered = False  # by whole-number labels, which a mapping's keys then mean
        if isinstance(service_rates, Mapping) and nodes is None:
            named = any(isinstance(key, str) for key in service_rates)
            self.nodes = _names("nodes", service_rates if named else None, len(service_rates))
        elif isinstance(service_rates, Mapping):
            self.nodes = _names("nodes", nodes, None)
        else:
            count = len(arguments.numbers("service_rates", service_rates))
            if nodes is None:
                nodes = self._labelled_nodes(count, service_rates, axes)
            self.nodes = _names("nodes", nodes, count)
        self._set_classes(("0",), multiclass=False)
        rates = self.table("service_rates", service_rates)[:, 0]
        for node, rate in zip(self.nodes, rates, strict=True):
            arguments.positive(f"service_rates at node {node}", rate)
        self.service_rates = rates

    def _labelled_nodes(self, count: int, service_rates: Any, axes: Sequence[Names]) -> list[str]:
        found = labels.names_of(service_rates)
        if isinstance(found, range) or (len(set(found)) < count and _are_whole(found)):
            found = labels.first_names(range(count), axes)
        self._numbered = not isinstance(found, range) and _are_whole(found)
        return labels.as_text(found)

    def use_classes(self, classes: Any, routing: Any, *tables: Any) -> None:
        """Index all later tables by node and class.

        Parameters
        ----------
        classes : list of str or None
            The names, if the user gave them.
        routing, *tables
            The arguments in which to look for the classes otherwise.
        """
        found = labels.as_text(_classes_of(routing, *tables)) if classes is None else classes
        self._set_classes(_names("classes", found, None), multiclass=True)

    def _set_classes(self, classes: tuple[str, ...], multiclass: bool) -> None:
        self.classes, self._multiclass = classes, multiclass
        if not 0 < len(self.nodes) * len(classes) <= MAX_PAIRS:
            raise ModelError(
                f"The network has {len(self.nodes):,} nodes × {len(classes):,} classes; "
                f"the product must be from 1 to the limit of {MAX_PAIRS:,}."
            )

    @classmethod
    def of(cls, network: NetworkParameters) -> "NetworkReader":
        """Make a reader of further tables, such as a starting state.

        Parameters
        ----------
        network : NetworkParameters
            An existing network.

        Returns
        -------
        NetworkReader
            It knows that network's names.
        """
        reader = cls(network.service_rates, network.nodes)
        reader._set_classes(network.classes, network.multiclass)
        reader._numbered = network.numbered
        return reader

    def _label(self, node: int, kind: int) -> str:
        return pair_label(self.nodes[node], self.classes[kind], self._multiclass)

    def _node(self, key: Any) -> int:
        return position("node", str(key) if self._numbered else key, self.nodes)

    def _place(self, name: str, key: Any) -> tuple[int, int]:
        if self._multiclass and not (isinstance(key, tuple) and len(key) == 2):
            raise ArgumentError(f"Each key of {name} must be (node, class), not {key!r:.40}.")
        node, kind = key if self._multiclass else (key, 0)
        try:
            return self._node(node), position("class", kind, self.classes)
        except ModelError as error:
            advice = " Name the nodes with nodes=[…]." if self.nodes[0] == "0" else ""
            raise ModelError(f"{name}: {error}{advice}") from None

    def _items(self, name: str, values: Any, what: str, zeros: bool = True) -> list[Any]:
        """Return a list with one item for each node, or for each class."""
        names = self.nodes if what == "nodes" else self.classes
        if not _is_list(values) or getattr(values, "ndim", 1) == 0:
            raise ArgumentError(f"{name} must be a list over the {what}, not {values!r:.80}.")
        if isinstance(values, np.ndarray):
            values = np.asarray(values)  # the rows of an np.matrix would stay matrices
        items = labels.rows_of(labels.aligned(name, values, names, zeros))
        if len(items) != len(names):
            raise ModelError(
                f"{name} has {len(items)} entries, but needs one for each of the "
                f"{len(names)} {what} ({', '.join(names):.80})."
            )
        return items

    def _entries(self, name: str, values: Any) -> list[tuple[tuple[int, int], Any]]:
        """Return each (node, class) that a list or a mapping mentions, with its entry."""
        values = _by_pairs(name, values) if self._multiclass else values
        if isinstance(values, Mapping):
            return [(self._place(name, key), value) for key, value in values.items()]
        rows = self._items(name, values, "nodes")
        if not self._multiclass:
            return [((i, 0), value) for i, value in enumerate(rows)]
        entries = []
        for i, row in enumerate(rows):
            by_class = self._items(f"{name} at node {self.nodes[i]}", row, "classes")
            entries += [((i, r), value) for r, value in enumerate(by_class)]
        return entries

    def table(self, name: str, values: Any, whole: bool = False) -> Array:
        """Read a number from 0 up for each node, or for each node and class.

        Parameters
        ----------
        name : str
            The name of the argument, for messages.
        values : list, mapping or pandas table
            What a mapping leaves out is 0.
        whole : bool
            Whether the numbers must be whole.

        Returns
        -------
        ndarray
            Nodes × classes.
        """
        result = np.zeros((len(self.nodes), len(self.classes)))
        check = arguments.whole if whole else arguments.non_negative
        for place, value in self._entries(name, values):
            plain = not whole and isinstance(value, float) and 0 <= value < math.inf
            result[place] = value if plain else check(f"{name} at {self._label(*place)}", value)
        return result

    def _servers(self, servers: Any) -> Array:
        """Return the servers of each node. A mapping may leave out the nodes that have one."""
        if isinstance(servers, Mapping):
            given = {self._node(key): m for key, m in servers.items()}
            servers = [given.get(i, 1) for i in range(len(self.nodes))]
        elif not _is_list(servers):
            servers = [arguments.whole_or_infinite("servers", servers, least=1)] * len(self.nodes)
        each = zip(self.nodes, self._items("servers", servers, "nodes", zeros=False), strict=True)
        return np.array(
            [arguments.whole_or_infinite(f"servers at node {node}", m, 1) for node, m in each],
            float,
        )

    def parameters(self, routing: Any, servers: Any, arrival_rates: Any) -> NetworkParameters:
        """Read the remaining arguments, and rescale rows of routing that miss 1 by rounding.

        Parameters
        ----------
        routing, servers, arrival_rates
            As the user gave them. `arrival_rates` is None in a closed network.

        Returns
        -------
        NetworkParameters
            The network as arrays.

        Raises
        ------
        ModelError
            If an entry is impossible, or a row of `routing` sums to more than 1.
        """
        shape = len(self.nodes), len(self.classes)
        chances, exits = np.zeros(shape * 2), np.ones(shape)
        if labels.is_pandas(routing, "DataFrame") and not self._multiclass:
            routing = labels.aligned_matrix("routing", routing, self.nodes).to_numpy()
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
        return NetworkParameters(
            self.service_rates,
            self._servers(servers),
            chances.reshape(exits.size, -1),
            exits.ravel(),
            self.table("arrival_rates", {} if arrival_rates is None else arrival_rates),
            self.nodes,
            self.classes,
            self._multiclass,
            self._numbered,
        )
