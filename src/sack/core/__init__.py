"""What every other package shares: array checks, the errors, a recording, and what code depends on."""
