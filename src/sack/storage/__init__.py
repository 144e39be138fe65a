"""Atomic files, versioned archives and the decoding of text."""
