"""`python -m sack.cli` is the `sack` command."""

from sack.cli.main import main

main()
