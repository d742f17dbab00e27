"""A scenario's power network as an ngspice netlist, by node voltages and ideal transformers, sharing no equations with
the package. It takes the blocks only for their values.
"""

import math
import subprocess
from itertools import combinations, pairwise

import numpy as np

# For each group, the phases between which the first unit's two windings lie; None is the neutral.
WINDINGS = {
    "YNyn0": ((0, None), (0, None)),
    "YNd1": ((0, None), (0, 1)),
    "YNd11": ((0, None), (0, 2)),
    "Dyn1": ((0, 2), (0, None)),
    "Dyn11": ((0, 1), (0, None)),
}


class SpiceNetwork:
    """`openings` gives, for a breaker's name, the times at which its three poles open."""

    def __init__(self, diagram, openings=None):
        self.omega, self.duration = 2 * math.pi * diagram.frequency(), diagram.settings.duration
        self.blocks, self.openings = diagram.blocks, openings or {}
        self.lines, self.saturation, self.switches, self.stores, self.starts = [], [], [], {}, {}
        for name, block in self.blocks.items():
            getattr(self, f"_{block.type}", lambda *_: None)(name, block)

    def _inductor(self, name, start, end, henries):
        """A resistance far above its reactance keeps ngspice from stalling where only inductors meet."""
        self.stores[f"L{name}"] = start, end, henries
        self.lines.append(f"Rp{name} {start} {end} {henries / 2e-8}")

    def _series(self, name, starts, ends, z1, z0):
        mutual = (z0 - z1) / 3
        for k, (start, end) in enumerate(zip(starts, ends, strict=True)):
            own = f"{name}_{k}"
            self.lines += [f"R{own} {start} {own}r {z1.real or 1e-9}"]
            inner = f"{own}r"
            if mutual.real:
                self.lines += [f"V{own} {own}r {own}v 0", f"F{own} 0 {name}_sum V{own} 1"]
                self.lines += [f"E{own} {own}v {own}e {name}_sum 0 {mutual.real}"]
                inner = f"{own}e"
            self._inductor(own, inner, end, (z1 + mutual).imag / self.omega)
        self.lines += [f"R{name}_sum {name}_sum 0 1"] * bool(mutual.real)
        for j, k in combinations(range(3), 2) if mutual.imag else ():
            self.lines.append(f"K{name}_{j}{k} L{name}_{j} L{name}_{k} {mutual.imag / (z1 + mutual).imag}")

    def _source(self, name, block):
        peak = math.sqrt(2 / 3) * block.voltage
        for k in range(3):
            angle = block.angle - 120 * k
            wave = f"SIN(0 {peak} {self.omega / (2 * math.pi)} 0 0 {angle})"
            self.lines.append(f"Ve{name}{k} {name}_emf{k} 0 AC {peak} {angle - 90} {wave}")
        self._series(name, _nodes(f"{name}_emf"), _nodes(block.bus), block.z1.value, (block.z0 or block.z1).value)

    def _load(self, name, block):
        apparent = block.power * complex(1, math.tan(math.acos(block.power_factor)))
        z = block.voltage**2 / apparent.conjugate()
        self._series(name, _nodes(block.bus), "000", z, z)

    def _line(self, name, block):
        faults = {
            each.at: f"{name}_tap" for each in self.blocks.values() if getattr(each, "at", None) and each.line == name
        }
        joints = {k / block.sections: f"{name}_joint{k}_" for k in range(block.sections + 1)}
        joints |= {0: block.between[0], 1: block.between[1]}
        points = sorted((joints | faults).items())
        for number, ((start, first), (end, second)) in enumerate(pairwise(points)):
            z1, z0 = ((end - start) * each for each in block.impedance())
            self._series(f"{name}{number}", _nodes(first), _nodes(second), z1, z0)
        for number, (place, joint) in enumerate(joints.items() if block.c1 else ()):
            length, nodes = block.length / block.sections / (2 if place in (0, 1) else 1), _nodes(joint)
            to_ground, between = (block.c0 or block.c1) * length, (block.c1 - (block.c0 or block.c1)) / 3 * length
            pairs = [(node, "0", to_ground) for node in nodes] + [(*two, between) for two in combinations(nodes, 2)]
            for k, (start, end, farads) in enumerate(pair for pair in pairs if pair[2]):
                own = f"{name}_c{number}_{k}"
                self.lines.append(f"R{own} {start} {own} {block.damping / farads}")
                self.stores[f"C{own}"] = own, end, farads

    def _breaker(self, name, block):
        opens = self.openings.get(name, [None] * 3)
        for k, (start, end) in enumerate(zip(*map(_nodes, block.between), strict=True)):
            self.lines.append(f"V{name}{k} {start} {name}_pole{k} 0")
            self.switches.append((f"{name}{k}", f"{name}_pole{k}", end, 1e-4, block.closes, opens[k]))

    def _short_circuit(self, name, block):
        nodes, point = _nodes(block.bus or f"{block.line}_tap"), "0" if "G" in block.phases else f"{name}_point"
        for k in ("ABC".index(letter) for letter in block.phases.removesuffix("G")):
            self.switches.append((f"{name}{k}", nodes[k], point, block.resistance or 1e-5, block.start, None))

    def _transformer(self, name, block):
        windings, core = WINDINGS[str(block.group)], block.core
        rated = [v / (math.sqrt(3) if end is None else 1) for v, (_, end) in zip(block.voltages, windings, strict=True)]
        half = block.impedance / 2 * np.exp(1j * math.atan(block.x_over_r))
        flux, current = math.sqrt(2) * rated[0] / self.omega, math.sqrt(2) * block.rating / 3 / rated[0]
        for k in range(3):
            emf = f"{name}_core{k}"
            for side, (bus, volts, (first, last)) in enumerate(zip(block.between, rated, windings, strict=True)):
                own, z, turns = f"{name}{k}{side}", half * 3 * volts**2 / block.rating, volts / rated[0]
                start, end = f"{bus}{(first + k) % 3}", "0" if last is None else f"{bus}{(last + k) % 3}"
                self.lines += [f"R{own} {start} {own}r {z.real}", f"V{own} {own}l {own}v 0"]
                self.lines += [f"E{own} {own}v {end} {emf} 0 {turns}", f"F{own} 0 {emf} V{own} {turns}"]
                self.lines += [f"Rg{own} {start} 0 1e8"] * (last is not None)
                self._inductor(own, f"{own}r", f"{own}l", z.imag / self.omega)
            self.lines.append(f"Vm{emf} {emf} {emf}m 0")
            self.stores[f"L{emf}"] = f"{emf}m", "0", flux / (current * core.magnetizing)
            self.lines.append(f"Rm{emf} {emf} 0 1e9")
            level = f"({block.remanence[k]}+i(Vm{emf})/{current * core.magnetizing})"
            beyond = f"max({level}-{core.knee},0)+min({level}+{core.knee},0)"
            self.saturation.append(f"B{emf} {emf} 0 I={current / core.air_core}*({beyond})")

    def _text(self, *analysis):
        lines = ["network", *self.lines]
        lines += [f"{name} {a} {b} {size} IC={self.starts.get(name, 0)}" for name, (a, b, size) in self.stores.items()]
        for name, start, end, ohms, closes, opens in self.switches:
            steps = [(time, level) for time, level in ((closes, 1), (opens, 0)) if time is not None]
            corners = "".join(f" {time - 5e-8} {1 - level} {time + 5e-8} {level}" for time, level in steps)
            if not steps or not self.starts:
                lines.append(f"Rs{name} {start} {end} {ohms if closes is None else 1e12}")
                continue
            lines += [
                f"S{name} {start} {end} {name}_coil 0 {name}_model",
                f"Vc{name} {name}_coil 0 PWL(0 {int(closes is None)}{corners})",
            ]
            lines.append(f".model {name}_model sw vt=0.5 ron={ohms} roff=1e12")
        return "\n".join([*lines, *analysis, ".end"])

    def settle(self, folder):
        """Take every initial current and voltage from ngspice's own steady state."""
        hertz = self.omega / (2 * math.pi)
        found = _ngspice(self._text(".options noopac", f".ac lin 1 {hertz} {hertz}"), folder, complex)
        volts = {name[2:-1]: values[0].real for name, values in found.items() if name.startswith("v(")} | {"0": 0}
        self.starts = {
            name: found[f"i({name.lower()})"][0].real if name[0] == "L" else volts[a.lower()] - volts[b.lower()]
            for name, (a, b, _) in self.stores.items()
        }
        return self

    def run(self, folder, time, breakers, buses=(), step=5e-6, reltol=1e-5, method="gear"):
        """A row for each phase of the breakers' currents, and then of the buses' voltages."""
        wanted = [f"i(v{name}{k})" for name in breakers for k in range(3)]
        wanted += [f"v({node})" for bus in buses for node in _nodes(bus)]
        options = f".options reltol={reltol} abstol=1e-3 vntol=1 chgtol=1e-6 method={method}"
        text = self._text(
            *self.saturation, options, f".save {' '.join(wanted)}", f".tran {step} {self.duration} 0 {step} uic"
        )
        found = _ngspice(text, folder, float)
        return np.array([np.interp(time, found["time"], found[name]) for name in wanted])


def _nodes(bus):
    return [f"{bus}{k}" for k in range(3)]


def _ngspice(text, folder, number):
    (folder / "network.cir").write_text(text, encoding="utf-8")
    command = ["ngspice", "-b", "-n", "-r", "network.raw", "network.cir"]
    subprocess.run(command, cwd=folder, capture_output=True, check=True, timeout=20)
    header, _, data = (folder / "network.raw").read_bytes().partition(b"Binary:\n")
    names = [line.split()[1] for line in header.decode().split("Variables:\n")[-1].splitlines()]
    return dict(zip(names, np.frombuffer(data, number).reshape(-1, len(names)).T, strict=True))
