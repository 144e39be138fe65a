"""SACK+ beside other controllers, on simulators that other people wrote. docs/proving-ground.md has the method."""
