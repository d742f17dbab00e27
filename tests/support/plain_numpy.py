"""The paper's CT written out by hand, as an engineer with NumPy and SciPy would: a check and a speed reference."""

import math

import numpy as np
from scipy.integrate import odeint

N, GM, FLUX0, I0, L0 = 400, 1e-3, 0.1876, 6.09109, 2.36
R1, L1, R2, L2, M23, GS1, GS2, RB = 5e-3, 26.526e-6, 0.4469, 348e-6, 287e-6, 1.9635, 0.1497, 0.1
NAMES = ("v1", "v2", "v3", "v4", "e", "flux", "y1", "y2", "y3", "y4", "ip", "im", "iL1", "iL2", "iL3")
SIGMA = np.array([0.005] * 4 + [0.0005] * 3 + [0.005] * 2 + [0.0005] + [0.00005] * 4 + [0.0003] + [0.05] * 5 + [1])
DIFFERENTIAL = np.array([5, 12, 13, 14])


def linear_rows():
    """The 21 rows' linear part, as a matrix on [15 states, 4 rates, the burden voltage]."""
    v1, v2, v3, v4, e, flux, y1, y2, y3, y4, ip, im, iL1, iL2, iL3, dflux, diL1, diL2, diL3, vout = np.eye(20)
    u1, u2, u3 = L1 * diL1, L2 * diL2 - M23 * diL3, L2 * diL3 - M23 * diL2
    I1, I2, I3 = iL1 + GS1 * u1, iL2 + GS2 * u2, iL3 + GS2 * u3
    i_s, ib = ip / N - GM * e - im, (v3 - v4) / RB
    loop = [e - (v1 - v2) - R1 * i_s - u1, v1 - v3 - R2 * I2 - u2, v4 - v2 - R2 * I3 - u3]
    balance = [vout - (v3 - v4), i_s - I1, i_s - I2, i_s - I3, *loop, I2 - ib, I3 - ib, e - dflux]
    derived = [vout / RB - current for current in (ib, I1, I2, I3, i_s)]
    return np.array([*balance, y1, y2, y3, y4, im - flux / L0, *derived, v4])


def nonlinear_rows(x):
    level, y1, y2, y3, y4 = x[5] / FLUX0, *x[6:10]
    return level * level, y1 * y1, y2 * y2, y3 * y1, I0 * level * y4


def gauss_newton(current, step, tolerance=1e-6):
    """Trapezoidal rule from rest, each sample started from the last. All that is constant is built once."""
    rows = linear_rows()
    on_rates, on_reading = rows[:, 15:19], rows[:, 19] * RB
    linear = rows[:, :15].copy()
    linear[:, DIFFERENTIAL] += on_rates * (2 / step)
    jacobian, weights = linear.copy(), 1 / SIGMA**2
    x, rates, states = np.zeros(15), np.zeros(4), np.zeros((len(current), 15))
    for sample in range(1, len(current)):
        carried = (2 / step) * x[DIFFERENTIAL] + rates
        known = on_reading * current[sample] - on_rates @ carried
        for _ in range(60):
            residual = linear @ x + known
            residual[10:15] -= nonlinear_rows(x)
            if abs(residual).max() < tolerance:
                break
            level, y1, y2, y3, y4 = x[5] / FLUX0, *x[6:10]
            jacobian[10, 5], jacobian[11, 6], jacobian[12, 7] = -2 * level / FLUX0, -2 * y1, -2 * y2
            jacobian[13, 6], jacobian[13, 8] = -y3, -y1
            jacobian[14, 5], jacobian[14, 9] = -I0 * y4 / FLUX0 - 1 / L0, -I0 * level
            weighted = jacobian.T * weights
            x = x - np.linalg.solve(weighted @ jacobian, weighted @ residual)
        rates = (2 / step) * x[DIFFERENTIAL] - carried
        states[sample] = x
    return states


def lsoda(fault, time, tolerance):
    """The secondary current. By symmetry both leads carry one current, which leaves three states."""
    peak, lead = math.sqrt(2) * fault.current / N, L2 - M23
    series = R1 + 2 * R2 + RB + 1 / GS1 + 2 / GS2
    start, omega, decay = fault.start, fault.omega, fault.omega / fault.x_over_r

    def rates(state, t):
        flux, iL1, iL2 = state.tolist()
        since = max(t - start, 0.0)
        spare = peak * (math.exp(-decay * since) - math.cos(omega * since)) - I0 * (flux / FLUX0) ** 11 - flux / L0
        i_s = (spare + GM * (iL1 / GS1 + 2 * iL2 / GS2)) / (1 + GM * series)
        return (spare - i_s) / GM, (i_s - iL1) / (GS1 * L1), (i_s - iL2) / (GS2 * lead)

    scales = tolerance * np.array([0.2, 50, 50])
    flux, iL1, iL2 = odeint(rates, np.zeros(3), time, rtol=tolerance, atol=scales, hmax=0.002, mxstep=100_000).T
    spare = fault.at(time) / N - I0 * (flux / FLUX0) ** 11 - flux / L0
    return (spare + GM * (iL1 / GS1 + 2 * iL2 / GS2)) / (1 + GM * series)
