"""The work of the target `gazebo`: the TurtleBot's training logs, and the two simulators side by side."""
