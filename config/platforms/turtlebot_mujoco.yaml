# The same robot and courses, with the model trained in MuJoCo, on the commands of Gazebo's logs.
extends: turtlebot
training: {gazebo_logs: false}
model: {families: [lifted]}
