"""Predictors: a model together with the way it adapts."""
