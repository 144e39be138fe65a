"""What the paper's controller and SACK+ share: the plan, its costs, limits and barriers, and the solver."""
