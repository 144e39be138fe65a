"""Prediction on the public logs of five real machines, none of which measures its whole state."""
