"""The ROS 2 node, and a simulated robot to try it on. The commands in docs/ros.md are public, and no name here is.

`supervisor` is the place to start reading. Only `session`, `node`, `record`, `goal`, `robots/` and `sim/robot` speak
ROS, so the rest runs without it. All but `sim/` is in the runtime wheel, and must work on Python 3.10.
"""
