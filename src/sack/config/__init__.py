"""The YAML config: its schema, its layers, and the cases and jobs that follow from it."""
