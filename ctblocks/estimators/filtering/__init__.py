"""The causal estimator's parts: its bank of Kalman filters, the network that weighs them, and their fitted values."""
