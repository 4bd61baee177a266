"""Lab 25: an open Jackson network, simulated node by node and as a whole."""

import math

import numpy as np

from labkit.arguments import Array
from labkit.networks import OpenNetwork
from labkit.workbook import network_givens as given
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker

_ROUTING = [[0.1, 0.5, 0.2], [0.2, 0, 0.4], [0.3, 0, 0]]
_NETWORK = {
    "arrival_rates": [1.0, 0.5, 0.0],
    "service_rates": [1.5, 2.5, 0.8],
    "servers": [2, 1, 3],
}


def _flows(arrival_rates: Array, routing: Array) -> Array:
    return OpenNetwork(arrival_rates, np.ones(len(routing)), routing, math.inf).solve().throughput


def _total(arrival_rates: Array, flows: Array, values: Array, half_widths: Array) -> list[float]:
    visits = flows / arrival_rates.sum()
    return [visits @ values, math.hypot(*visits * half_widths)]


def _rates(state: Array, arrival_rates: Array, service_rates: Array, servers: Array) -> Array:
    return np.append(arrival_rates, service_rates * np.minimum(state, servers))


def _walk(start: Array, routing: Array, randoms: Array, **network: Array) -> Array:
    state, rows = start, []
    for time, u, v in randoms:
        rates = _rates(state, **network)
        rows.append([time / rates.sum(), *state])
        state = given.after_event(state, given.by_rate(rates, u), routing, v)
    return np.array(rows)


def _gaps_shifted(**givens: Array) -> Array:
    rows = _walk(**givens)
    rows[:, 1:] = _walk(**givens | {"randoms": np.vstack([givens["randoms"], [1, 0.5, 0.5]])})[
        1:, 1:
    ]
    return rows


def _draw_network(pick: Picker) -> Givens:
    return {
        "arrival_rates": given.decimals(pick, 0.2, 1.2, 3),
        "service_rates": given.decimals(pick, 0.8, 3, 3),
        "servers": given.wholes(pick, 1, 3, 3),
    }


TASKS = [
    Task(
        "25/1a",
        _flows,
        returns="the flow through each node",
        worked={"arrival_rates": [1.0, 0.5, 0.0], "routing": _ROUTING},
        draw=lambda pick: {
            "arrival_rates": given.decimals(pick, 0.1, 2, 3),
            "routing": given.routing(pick, 3),
        },
        corners=[{"arrival_rates": [0.1], "routing": [[0.8]]}],
        slips={
            "The routing is transposed: node i receives λ_j·r_ji, from column i.": (
                lambda arrival_rates, routing: np.linalg.solve(
                    np.eye(len(routing)) - routing, arrival_rates
                )
            ),
            "This counts one step of routing only; customers may move many times.": (
                lambda arrival_rates, routing: arrival_rates + arrival_rates @ routing
            ),
        },
    ),
    Task(
        "25/1b",
        _total,
        returns="two numbers, the estimate and its half-width",
        worked={
            "arrival_rates": [1.0, 0.5, 0.0],
            "flows": [1.7, 1.35, 0.88],
            "values": [0.98, 0.87, 1.32],
            "half_widths": [0.04, 0.05, 0.03],
        },
        draw=lambda pick: {
            "arrival_rates": given.decimals(pick, 0.4, 1, 3),
            "flows": given.decimals(pick, 1.2, 3, 3),
            "values": given.decimals(pick, 0.5, 2, 3, 0.01),
            "half_widths": given.decimals(pick, 0.02, 0.09, 3, 0.01),
        },
        slips={
            "Half-widths of independent estimates add as squares, not as they are.": lambda **g: [
                _total(**g)[0],
                _total(**g | {"values": g["half_widths"]})[0],
            ],
            "Weigh each node by its visits per customer, λ_i over the total arrival rate.": (
                lambda **g: [g["values"].sum(), math.hypot(*g["half_widths"])]
            ),
            "This is the time of an average visit. Divide the flows by the outside rate γ.": (
                lambda **g: _total(**g | {"arrival_rates": g["flows"]})
            ),
        },
    ),
    Task(
        "25/2a",
        _rates,
        returns="the arrival rate at each node, then the rate at which each node ends services",
        worked={"state": [3, 0, 2]} | _NETWORK,
        draw=lambda pick: {"state": given.wholes(pick, 0, 4, 3)} | _draw_network(pick),
        corners=[{"state": [0, 5, 1]} | _NETWORK],
        slips={
            "Waiting customers are not being served: at most m_i servers work.": (
                lambda **g: _rates(**g | {"servers": math.inf})
            ),
            "Idle servers end no services.": lambda **g: _rates(**g | {"state": math.inf}),
        },
    ),
    Task(
        "25/2b",
        _walk,
        returns="a row for each event: the gap before it, then the state during that gap",
        worked={"start": [1, 0, 2]}
        | _NETWORK
        | {
            "routing": _ROUTING,
            "randoms": [
                [0.62, 0.113, 0.457],
                [1.35, 0.521, 0.333],
                [0.27, 0.937, 0.871],
                [0.91, 0.709, 0.449],
                [2.04, 0.263, 0.019],
                [0.48, 0.417, 0.051],
                [1.1, 0.983, 0.207],
                [0.75, 0.351, 0.903],
            ],
        },
        draw=lambda pick: (
            {"start": given.wholes(pick, 0, 3, 3)}
            | _draw_network(pick)
            | {"routing": given.routing(pick, 3), "randoms": given.randoms(pick, 8)}
        ),
        slips={
            "Each time belongs to the state before its event, not after it.": _gaps_shifted,
            "These are the instants of the events. Return the gaps between them.": (
                lambda **g: np.column_stack([_walk(**g)[:, 0].cumsum(), _walk(**g)[:, 1:]])
            ),
        },
    ),
]
