"""The paper's method. `equations` has it in plain NumPy, and the other modules have its fast forms."""
