"""Closed-loop experiments: config, scenarios, the runner, metrics and result files."""
