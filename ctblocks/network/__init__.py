"""A small three-phase power network: its branches, their equations, and the switches and cores that change them."""
