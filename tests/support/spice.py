"""The CT circuit as an ngspice netlist: the same physics, sharing no code with the package."""

import math
import subprocess

import numpy as np


def _core_current(ct):
    core = ct.core
    if core.type == "power_law":
        linear = f" + v(flux)/{core.inductance}" if core.inductance else ""
        return f"{core.current}*sgn(v(flux))*pow(abs(v(flux))/{core.flux}, {core.exponent}){linear}", core.flux
    knee = math.sqrt(2) * core.saturation_voltage / (2 * math.pi * ct.frequency)
    rms = np.sqrt(np.mean(abs(np.sin(np.linspace(0, math.pi, 10_000, endpoint=False))) ** (2 * core.slope)))
    return f"{10 / rms}*sgn(v(flux))*pow(abs(v(flux))/{knee}, {core.slope})", knee


def _branch(name, start, end, part):
    damping = getattr(part, "damping", 0)
    return [
        f"R{name} {start} {name}m {part.resistance}" if part.resistance else f"V{name}r {start} {name}m 0",
        f"L{name} {name}m {end} {part.inductance}" if part.inductance else f"V{name}l {name}m {end} 0",
        f"R{name}d {name}m {end} {1 / damping}" if damping and part.inductance else "",
    ]


def netlist(ct, fault, duration, remanence=0.0, reltol=1e-6, longest_step=2e-6):
    current, knee = _core_current(ct)
    since, peak = f"max(time-{fault.start},0)", math.sqrt(2) * fault.current / ct.ratio.turns
    return "\n".join(
        [
            "CT",
            f"Bp n2 core I={peak}*(exp(-{fault.omega / fault.x_over_r}*{since})-cos({fault.omega}*{since}))",
            f"Bm core n2 I={current}",
            f"Rm core n2 {1 / (ct.core.conductance or 1e-9)}",
            "Gf 0 flux core n2 1",
            f"Cf flux 0 1 IC={remanence * knee}",
            *_branch("w", "core", "n1", ct.winding),
            *_branch("o", "n1", "n3", ct.leads),
            "Vs n3 n5 0",
            *_branch("b", "n5", "0", ct.burden),
            *_branch("r", "0", "n2", ct.leads),
            f"K Lo Lr {-ct.leads.mutual / ct.leads.inductance}" if ct.leads.mutual else "",
            f".options reltol={reltol}" + (" method=gear" if reltol <= 1e-6 else ""),
            ".save i(Vs) v(flux) v(n3)",
            f".tran {longest_step} {duration} 0 {longest_step} uic",
            ".end",
        ]
    )


def run_ngspice(text, folder, time):
    """Secondary current, flux and burden voltage at the given times."""
    (folder / "ct.cir").write_text(text, encoding="utf-8")
    subprocess.run(["ngspice", "-b", "-n", "-r", "ct.raw", "ct.cir"], cwd=folder, capture_output=True, check=True)
    header, _, data = (folder / "ct.raw").read_bytes().partition(b"Binary:\n")
    names = [line.split()[1] for line in header.decode().split("Variables:\n")[-1].splitlines()]
    table = np.frombuffer(data).reshape(-1, len(names))
    return [np.interp(time, table[:, 0], table[:, names.index(name)]) for name in ("i(vs)", "v(flux)", "v(n3)")]
