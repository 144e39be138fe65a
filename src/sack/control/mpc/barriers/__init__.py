"""Barriers: the shapes of what is safe, and their derivatives along a plan."""
