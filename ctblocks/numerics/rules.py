"""Integration rules, each a tableau that simulator and estimators share."""

from dataclasses import dataclass
from typing import Literal

import casadi as ca
import numpy as np

from ctblocks.numerics.program import Expression
from ctblocks.numerics.system import Point, System

RuleName = Literal["forward-euler", "backward-euler", "trapezoidal", "quadratic", "taylor", "radau"]


@dataclass(frozen=True)
class Rule:
    """Stage `j` lies at `nodes[j]` of the step, the last at its end, and

        x[j] = x0 + h·(start[j]·x0' + Σ weights[j][k]·x[k]')

    An explicit rule adds `explicit`, its weights on h·x0' and h²·x0''. Those move the slow states, while the tableau,
    of the same order, moves the stiff ones, on which an explicit step would blow up.
    """

    order: int
    nodes: tuple[float, ...]
    start: tuple[float, ...]
    weights: tuple[tuple[float, ...], ...]
    explicit: tuple[float, float] | None = None

    @property
    def stages(self) -> int:
        return len(self.nodes)


def collocation(order: int, *nodes: float) -> Rule:
    """The rule whose polynomial meets the equations at each node."""
    powers = np.arange(len(nodes))
    points = np.array(nodes, dtype=float)[:, None]
    tableau = (points ** (powers + 1) / (powers + 1)) @ np.linalg.inv(points**powers)
    if nodes[0] == 0:
        return Rule(order, nodes[1:], tuple(tableau[1:, 0]), tuple(map(tuple, tableau[1:, 1:])))
    return Rule(order, nodes, (0.0,) * len(nodes), tuple(map(tuple, tableau)))


RULES: dict[RuleName, Rule] = {
    "forward-euler": Rule(1, nodes=(1,), start=(0,), weights=((1,),), explicit=(1, 0)),
    "backward-euler": collocation(1, 1),
    "trapezoidal": collocation(2, 0, 1),
    "quadratic": collocation(4, 0, 1 / 2, 1),  # Lobatto IIIA, which is Simpson's rule
    "taylor": Rule(2, nodes=(1,), start=(1 / 2,), weights=((1 / 2,),), explicit=(1, 1 / 2)),
    "radau": collocation(5, (4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1),  # Radau IIA
}


def stage_points(
    rule: Rule, system: System, start: Point, curvature: ca.SX, step: Expression, unknowns: ca.SX
) -> list[Point]:
    """The states and rates that the rule implies for a matrix of unknowns, one column a stage.

    `curvature` is x0''. An explicitly moved state does not depend on its unknown, which then only sets its rate.
    """
    increments = (unknowns - ca.repmat(start.x, 1, rule.stages)) * (1 / step) - start.rate @ ca.DM(rule.start).T
    rates, states = ca.SX.zeros(unknowns.shape), ca.SX(unknowns)
    for index in system.differential:
        rates[index, :] = increments[index, :] @ ca.DM(np.linalg.inv(rule.weights)).T
        if rule.explicit and index not in system.stiff:
            first, second = rule.explicit
            states[index, :] = start.x[index] + step * (first * start.rate[index] + second * step * curvature[index])
    return [Point(states[:, stage], rates[:, stage]) for stage in range(rule.stages)]
