"""The MuJoCo TurtleBot as a ROS node, and running it together with `sack node`. It is no part of the runtime wheel."""
