"""Judging the sensitivity study: the verdict at each point, and how far each claim depends on the settings."""
