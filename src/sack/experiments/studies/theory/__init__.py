"""The `theory` experiment: Theorems 1 to 5 on systems that are built, and checked, to meet their assumptions."""

TABLES = ("theorem1", "theorem2", "theorem3", "theorem4", "theorem5", "counterexamples")
