"""DAEs, integration rules, solvers and compiling. Nothing here knows what a CT is."""
