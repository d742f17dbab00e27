"""A source, a breaker, a faulted line and a source or a load, in DPsim. Its transformer has no vector groups."""

import time

import numpy as np

_OPEN, _CLOSED = 1e9, 1e-5


def run_dpsim(diagram, openings, load_current, folder, times, step):
    """The breaker's currents, and the processor time of DPsim's run. `load_current` is phase A's before the fault."""
    import dpsimpy

    blocks, hertz, parts, nodes, events = diagram.blocks, diagram.frequency(), [], [], []
    turns, ground = np.exp(-2j * np.pi / 3 * np.arange(3))[:, None], dpsimpy.emt.SimNode.gnd

    def node(volts):
        """DPsim takes line-to-line rms phasors, with cos(ωt) at angle zero."""
        nodes.append(dpsimpy.emt.SimNode(f"n{len(nodes)}", dpsimpy.PhaseType.ABC))
        nodes[-1].set_initial_voltage(-1j * np.sqrt(3) * volts * turns)
        return nodes[-1]

    def part(kind, ends, *values):
        parts.append(getattr(dpsimpy.emt.ph3, kind)(f"p{len(parts)}", dpsimpy.LogLevel.off))
        parts[-1].set_parameters(*values)
        parts[-1].connect(ends)
        return parts[-1]

    def source(block, at):
        part("VoltageSource", [ground, at], -1j * block.voltage * np.exp(1j * np.radians(block.angle)) * turns, hertz)

    def series(volts, z1, z0, end=None):
        matrix, start = z1 * np.eye(3) + (z0 - z1) / 3, nodes[-1]
        part("Resistor", [middle := node(volts - z1.real * load_current), start], matrix.real)
        volts -= z1 * load_current
        return volts, part("Inductor", [end or node(volts), middle], matrix.imag / (2 * np.pi * hertz))

    west, fault, (z1, z0) = blocks["west"], blocks["fault"], blocks["line"].impedance()
    volts = west.voltage / np.sqrt(3) * np.exp(1j * np.radians(west.angle))
    source(west, node(volts))
    volts, measured = series(volts, west.z1.value, west.z0.value)
    for pole, opens in enumerate(openings.get("breaker", ())):
        resistances = np.diag(np.where(np.arange(3) == pole, _OPEN, _CLOSED)), _CLOSED * np.eye(3)
        events.append((opens, part("Switch", [nodes[-1], node(volts)], *resistances, True), False))
    volts, _ = series(volts, fault.at * z1, fault.at * z0)
    faulted = np.array([name in fault.phases for name in "ABC"], float)
    conductance = np.diag(faulted) - ("G" not in fault.phases) * np.outer(faulted, faulted) / faulted.sum()
    closed = np.linalg.inv(conductance / fault.resistance + np.eye(3) / _OPEN)
    events.append((fault.start, part("Switch", [nodes[-1], ground], _OPEN * np.eye(3), closed, False), True))
    volts, _ = series(volts, (1 - fault.at) * z1, (1 - fault.at) * z0)
    if east := blocks.get("east"):
        series(volts, east.z1.value, east.z0.value)
        source(east, nodes[-1])
    else:
        load = blocks["load"]
        z = load.voltage**2 * load.power_factor / load.power * np.exp(1j * np.arccos(load.power_factor))
        series(volts, z, z, ground)

    dpsimpy.Logger.set_log_dir(str(folder))
    simulation, logger = dpsimpy.Simulation("network", dpsimpy.LogLevel.off), dpsimpy.Logger("network")
    simulation.set_system(dpsimpy.SystemTopology(hertz, nodes, parts))
    simulation.set_domain(dpsimpy.Domain.EMT)
    simulation.set_time_step(step)
    simulation.set_final_time(diagram.settings.duration)
    logger.log_attribute("i", "i_intf", measured)
    simulation.add_logger(logger)
    for event in events:
        simulation.add_event(dpsimpy.event.SwitchEvent3Ph(*event))
    began = time.process_time()
    simulation.run()
    seconds = time.process_time() - began
    logged, *currents = np.loadtxt(folder / "network.csv", delimiter=",", skiprows=1).T
    return np.array([np.interp(times, logged, each) for each in currents]), seconds
