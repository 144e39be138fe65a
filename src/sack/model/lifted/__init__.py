"""The paper's model: linear in a lifted state."""
