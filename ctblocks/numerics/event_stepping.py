"""The simulator's loop for a DAE with events: it stops at the first crossing, and goes on from there when run again."""

import casadi as ca

from ctblocks.numerics.program import Expression, every
from ctblocks.numerics.rules import Rule
from ctblocks.numerics.stepping import ROUNDING, Status, Step, Stepper, polynomial_at
from ctblocks.numerics.system import System

_BISECTIONS = 48


class EventStepper(Stepper):
    """Runs until `stop`, or until a watched output leaves the range from `low` to `high`, which `crossed` then tells.

    The system's last outputs are the watched ones, and its last inputs are `held` and then `states`. The latter are
    copied to the unknowns numbered in `settable` before the first step, and back after the last.
    """

    def __init__(self, system: System, rule: Rule, held: int, watched: int, settable: list[int]) -> None:
        self._held, self._watched, self._settable = held, watched, settable
        super().__init__(system, rule, kept_inputs=held + len(settable))

    def _main_loop(self) -> None:
        program, states = self.program, self.start.x[self._settable, 0]
        held, given = program.variable(self._held, name="held"), program.variable(states.numel(), name="states")
        self.low, self.high, self.crossed = (
            program.variable(self._watched, name=n) for n in ("low", "high", "crossed")
        )
        stop, self.sliver, jumped = program.variable(name="stop"), program.parameter("sliver"), program.variable()
        segment_end, self.end = self.end, ca.fmin(self.end, stop)
        self.inputs = ca.vertcat(self.inputs, held, given)
        healthy = self.status == Status.DONE.value
        going = every(healthy, self.crossed == 0)

        program.read(self.times)
        program.read(self.segments)
        program.assign((states, given), (self.crossed, 0), (jumped, 1))
        with program.loop(every(going, self.time < stop)):
            with program.when(self.time >= segment_end):
                program.read(self.segments)
                program.assign((jumped, ca.logic_or(jumped, self.jumps)))
            with program.when(jumped):
                with program.when(self.steps == 0):
                    self._make_consistent(initial=True)
                with program.when(self.steps > 0):
                    self._make_consistent(initial=False)
                value, margin = self._watched_of(self.output), self._margin()
                outside = (value > self.high + margin) - (value < self.low - margin)
                program.assign((self.crossed, outside), (jumped, 0))
            # A step of a rounding error's length would be all noise.
            with program.when(every(going, self.end - self.time <= self.sliver)):
                self._write_samples(self.end, self.output)
                program.assign((self.time, self.end))
            with program.when(every(going, self.time < self.end)):
                self._attempt_step()
        program.assign((given, states))

    def _watched_of(self, rows: ca.SX) -> ca.SX:
        return rows[rows.size1() - self._watched :, :]

    def _margin(self) -> ca.SX:
        """By how much a watched output may be on the wrong side of a bound from the last crossing's error alone."""
        error = ca.fmax(self.tolerance * self._watched_of(self.peak), self._watched_of(self.worst))
        return 10 * ca.fmax(error, ROUNDING * ca.mmax(self.peak))

    def _write_samples(self, reached: ca.SX, values: ca.SX) -> None:
        """A sample at the very time of an event shows the values before it."""
        super()._write_samples(reached + self.sliver, values[: values.size1() - self._watched, 0])

    def _advance(self, step: Step) -> None:
        program, fraction = self.program, self.program.variable()
        cubic = ca.horzcat(self._watched_of(step.outputs), ca.SX(self._watched, 3 - self.rule.stages))
        # One that has just crossed may lie a little outside its new range, and leaves it only by moving further out.
        first, margin = cubic[:, 0], self._margin()
        low, high, *turns = (program.variable(self._watched) for _ in range(4))
        program.assign(
            (low, ca.fmax(ca.fmin(self.low, first - margin / 100), self.low - margin)),
            (high, ca.fmin(ca.fmax(self.high, first + margin / 100), self.high + margin)),
            *zip(turns, _stationary_points(cubic), strict=True),
        )

        def leaves_by(limit: Expression) -> ca.SX:
            values = [polynomial_at(cubic, at) for at in (limit, *(ca.fmin(turn, limit) for turn in turns))]
            most, least = (pick(values[0], pick(*values[1:])) for pick in (ca.fmax, ca.fmin))
            return ca.if_else(most > high, 1, -(least < low))

        program.assign((fraction, 1), (self.crossed, leaves_by(1)))
        with program.when(ca.logic_not(every(self.crossed == 0))):
            inside = program.variable()
            program.assign((inside, 0))
            with program.count(_BISECTIONS):
                middle = (inside + fraction) / 2
                stays = every(leaves_by(middle) == 0)
                program.assign(
                    (inside, ca.if_else(stays, middle, inside)), (fraction, ca.if_else(stays, fraction, middle))
                )
            program.assign((self.crossed, leaves_by(fraction)))
        whole = fraction == 1
        reached = ca.if_else(whole, step.reached, self.time + fraction * self.step)
        end = step.end._replace(x=ca.if_else(whole, step.end.x, polynomial_at(step.states, fraction)))
        super()._advance(step._replace(reached=reached, end=end))


def _stationary_points(cubic: ca.SX) -> list[ca.SX]:
    """Two points from 0 to 1 for each row, which include those where its slope is zero."""
    c, b, a = cubic[:, 1], 2 * cubic[:, 2], 3 * cubic[:, 3]
    root = ca.sqrt(ca.fmax(b**2 - 4 * a * c, 0))
    q = -(b + ca.if_else(b < 0, -root, root)) / 2
    # fmax turns the NaN of 0/0 into zero.
    return [ca.fmin(ca.fmax(point, 0), 1) for point in (q / a, c / q)]
