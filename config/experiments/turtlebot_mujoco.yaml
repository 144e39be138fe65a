description: The TurtleBot's courses with a model trained in MuJoCo, in place of Gazebo
extends: turtlebot_courses
platform: turtlebot_mujoco
extras: []
optional: true
