"""The runs of the sensitivity study. They are judged in `sack.audit.sensitivity`; docs/sensitivity.md has the rules."""
