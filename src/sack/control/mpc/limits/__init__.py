"""Limits: the inequalities that a plan keeps."""
