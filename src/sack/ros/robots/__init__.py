"""The topics of each kind of robot: its measurements come in, and its commands go out."""
