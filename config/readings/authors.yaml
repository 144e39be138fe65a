# The arm and the network of the authors' earlier paper, with no sensor noise. `./reproduce download_authors` fetches
# the file, and `./reproduce --reading authors search` gives authors.tuned.yaml.
platforms:
  arm:
    plant: {name: arm_authors}
    training: {archive: &file data/authors/Koop_arch.pth}
    model: {archive: *file, standardise: false}
    faults: {noise: 0}

only: [C01, C02, C03, C04, C05, C06, C07, C08, C09, C10, C11, C12, C13, fig02, fig03, fig04, fig05]

experiments:
  quad_pair: &off {optional: true}
  quad_pair_seeds: *off
  quad_obstacles: *off
  quad_obstacles_seeds: *off
  fr3_corridor: *off
  fr3_corridor_seeds: *off
  turtlebot_courses: *off
  turtlebot_courses_seeds: *off
  turtlebot_world: *off

# The sample has only the pairs of runs that give the benefit of exploration against its dose.
sensitivity:
  most_points: 0
  settings:  # Their network has one time step and one training.
    time_step: {choices: [1]}
    training_seed: {choices: [0]}
  robots:
    arm:
      runs:
        arm_obstacles: &none {controllers: []}
        arm_corridor: *none
        arm_shapes: *none
        arm_mass_sweep: {controllers: [sack, sack_n]}
