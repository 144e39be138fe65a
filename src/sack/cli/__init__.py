"""The `sack` command."""
