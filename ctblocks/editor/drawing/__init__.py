"""What the canvas shows: blocks, buses and wires, and where they go."""
