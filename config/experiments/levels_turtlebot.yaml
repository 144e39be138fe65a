description: The TurtleBot on the open course. Its shift has no size, so from level 2 only a corridor narrows
platform: turtlebot
optional: true
controllers: [sack, nak, nk]
extras: [oracle]
seeds: 20
stride: 1000
set: {course: open}
cases:  # These were fixed before any was run. Level 1 is the paper's task.
  level0: {plant.wheel: nominal}
  level1: {plant.wheel: eccentric}
  level2: {plant.wheel: eccentric, courses.open.half_width: 0.5}
  level3: {plant.wheel: eccentric, courses.open.half_width: 0.35}
  level4: {plant.wheel: eccentric, courses.open.half_width: 0.25}
  level5: {plant.wheel: eccentric, courses.open.half_width: 0.18}
  level6: {plant.wheel: eccentric, courses.open.half_width: 0.12}
