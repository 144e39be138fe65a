"""SACK+'s model for a machine whose state is not all measured. It also reads the past outputs and inputs."""
