"""Costs: the terms that a plan minimises."""
