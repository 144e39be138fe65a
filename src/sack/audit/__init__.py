"""Judging results: the verdicts on the claims, the comparison with a reference, and provenance."""
