"""SACK+'s model: bilinear in its features and the input."""
