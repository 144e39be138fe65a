"""SACK+: its predictors and filters, its margin, its raised rates and its room to stop. None is in the paper."""
