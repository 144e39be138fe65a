"""What wraps a step: a screen for the measurement before it, and checks of the plan after it. Start at `guarded`."""
