"""The model with history in closed loop: what it remembers, how it adapts, and its tangents along a plan."""
