"""Building an exported estimator for a microcontroller."""

import subprocess

EXPORTS = {
    "causal": {"method": "causal"},
    "per-sample": {"method": "per-sample"},
    "per-sample with the GNN": {"method": "per-sample", "weights": "gnn"},
}
CORTEX_M7 = ["-mcpu=cortex-m7", "-mthumb", "-mfpu=fpv5-d16", "-mfloat-abi=hard", "-std=c99", "-Os"]


def cross_compile(compiler, folder, *flags):
    subprocess.run([compiler, *CORTEX_M7, *flags, "-c", "ct_estimator.c"], cwd=folder, check=True)
