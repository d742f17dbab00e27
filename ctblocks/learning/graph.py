"""The graph of the circuit's states."""

import casadi as ca
import numpy as np

from ctblocks.numerics.dae import Dae, column
from ctblocks.signal import Array


def state_graph(dae: Dae) -> Array:
    """1 where two states, or their rates, stand in one row of the Jacobian."""
    rows = column([row.residual for row in dae.rows])
    present = sum(ca.DM(ca.jacobian_sparsity(rows, symbols), 1).full() for symbols in (dae.x, dae.rates))
    shared = np.transpose(present) @ present
    return (shared > 0) * (1 - np.eye(len(shared)))


def shuffled(graph: Array, random: np.random.Generator) -> Array:
    """As many edges, between pairs drawn at random."""
    upper, result = np.triu_indices(len(graph), 1), np.zeros_like(graph)
    result[upper] = random.permutation(graph[upper])
    return result + result.T
