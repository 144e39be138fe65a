# The FR3 in Gazebo, where the paper has it. Its model is trained there too.
extends: fr3
plant: {name: fr3_gazebo}
