"""Installing Gazebo, and driving it in lockstep, with no ROS and no screen. The robots are in `sack.plants`."""
