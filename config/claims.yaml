# The paper's claims. Each `criterion` was fixed before the project had results; `parts` say the same to the code.
# docs/claims.md explains the rules. `runs` are experiment/controller or experiment/controller/case.
format: 1

definitions:
  safe: &safe {measure: unsafe_runs, at_most: 0}  # No unsafe step in any seed.
  unsafe: &unsafe {measure: unsafe_runs, above: 0.5}  # Some in most seeds.

claims:
  - id: C01
    short: Arm safe among obstacles
    safe_seeds: 60
    controls: [nk, nk_conformal]
    starred: true
    statement: "No collision in the obstacle corridor (Fig. 2)"
    criterion: "safe"
    paper: "no collision"
    evidence: fig02
    parts:
      - {<<: *safe, name: SACK, runs: [arm_obstacles/sack]}

  - id: C02
    short: Settles in 0.1 s
    controls: [nk, nk_conformal]
    statement: "Settles in about 0.1 s there"
    criterion: "at most 0.2 s"
    paper: "about 0.1 s"
    evidence: fig02
    parts:
      - {name: settling time, measure: median, of: settling_time, runs: [arm_obstacles/sack], at_most: 0.2, paper: 0.1}

  - id: C03
    short: The margin falls quickly
    controls: [nk, nk_conformal]
    statement: "The margin falls quickly"
    criterion: "its median over the second half is at most half its peak in the first 0.5 s"
    paper: "falls quickly"
    evidence: fig02
    parts:
      - {name: early peak / late median, measure: margin_fall, runs: [arm_obstacles/sack], at_least: 2}

  - id: C04
    short: Arm stays in the corridor
    safe_seeds: 60
    controls: [nk, nk_conformal]
    starred: true
    statement: "SACK stays in the corridor at -60 % (Fig. 3)"
    criterion: "safe"
    paper: "stays inside"
    evidence: fig03
    parts:
      - {<<: *safe, name: SACK, runs: [arm_corridor/sack]}

  - id: C05
    about: baseline
    short: Baselines leave it
    statement: "GMPC stays in; NK, NAK and AcK leave"
    criterion: "each as stated"
    paper: "GMPC inside; NK, NAK and AcK outside"
    remark: GMPC is our implementation in the style of its source.
    evidence: fig03
    parts:
      - {<<: *safe, name: GMPC, runs: [arm_corridor/gmpc]}
      - {<<: *unsafe, name: NK, runs: [arm_corridor/nk]}
      - {<<: *unsafe, name: NAK, runs: [arm_corridor/nak]}
      - {<<: *unsafe, name: AcK, runs: [arm_corridor/ack]}

  - id: C06
    about: baseline
    short: Settles faster than NAK
    controls: [nk, nk_conformal]
    statement: "SACK settles ten times faster than NAK (0.12 s, 1.17 s)"
    criterion: "at least 5 times"
    paper: "1.17 s / 0.12 s"
    evidence: fig03
    parts:
      - {name: NAK / SACK, measure: ratio, of: settling_time, runs: [arm_corridor/nak, arm_corridor/sack], at_least: 5}

  - id: C07
    about: baseline
    short: "GMPC 10,000 times slower"
    statement: "A GMPC step costs about 1e4 SACK steps"
    criterion: "at least 3e3"
    paper: "about 1e4 times"
    remark: GMPC is our implementation in the style of its source.
    timing: true
    evidence: fig03
    parts:
      - {name: GMPC / SACK, measure: step_time_ratio, runs: [arm_corridor/gmpc, arm_corridor/sack], at_least: 3e3}

  - id: C08
    short: As fast as the others
    statement: "SACK-N costs about as much as NK; SACK about as much as NAK and AcK"
    criterion: "within 2 times; within 3 times"
    paper: "about equal"
    timing: true
    evidence: fig03
    parts:
      - {name: SACK-N and NK, measure: step_time_gap, runs: [arm_corridor/sack_n, arm_corridor/nk], at_most: 2, paper: 1}
      - {name: SACK and NAK, measure: step_time_gap, runs: [arm_corridor/sack, arm_corridor/nak], at_most: 3, paper: 1}
      - {name: SACK and AcK, measure: step_time_gap, runs: [arm_corridor/sack, arm_corridor/ack], at_most: 3, paper: 1}

  - id: C09
    short: Error on three shapes
    controls: [nk]  # These courses have no barrier, so a margin would change nothing.
    starred: true
    statement: "RMSE 0.0151, 0.0159 and 0.0324 m on the three shapes (Fig. 4)"
    criterion: "each at most 1.25 times that"
    paper: "0.0151, 0.0159 and 0.0324 m"
    evidence: fig04
    parts:
      - {name: hypotrochoid, measure: median, runs: [arm_shapes/sack/hypotrochoid], paper: 0.0151, times_paper: 1.25}
      - {name: petal, measure: median, runs: [arm_shapes/sack/petal], paper: 0.0159, times_paper: 1.25}
      - {name: helix, measure: median, runs: [arm_shapes/sack/helix], paper: 0.0324, times_paper: 1.25}

  - id: C10
    about: baseline
    short: Baselines much worse
    controls: [nk]  # These courses have no barrier, so a margin would change nothing.
    statement: "Every baseline is much worse there"
    criterion: "each at least 3 times SACK's"
    paper: "much worse"
    evidence: fig04
    parts:
      - {name: NK / SACK hypotrochoid, measure: ratio, runs: [arm_shapes/nk/hypotrochoid, arm_shapes/sack/hypotrochoid], at_least: 3}
      - {name: NK / SACK petal, measure: ratio, runs: [arm_shapes/nk/petal, arm_shapes/sack/petal], at_least: 3}
      - {name: NK / SACK helix, measure: ratio, runs: [arm_shapes/nk/helix, arm_shapes/sack/helix], at_least: 3}
      - {name: NAK / SACK hypotrochoid, measure: ratio, runs: [arm_shapes/nak/hypotrochoid, arm_shapes/sack/hypotrochoid], at_least: 3}
      - {name: NAK / SACK petal, measure: ratio, runs: [arm_shapes/nak/petal, arm_shapes/sack/petal], at_least: 3}
      - {name: NAK / SACK helix, measure: ratio, runs: [arm_shapes/nak/helix, arm_shapes/sack/helix], at_least: 3}
      - {name: AcK / SACK hypotrochoid, measure: ratio, runs: [arm_shapes/ack/hypotrochoid, arm_shapes/sack/hypotrochoid], at_least: 3}
      - {name: AcK / SACK petal, measure: ratio, runs: [arm_shapes/ack/petal, arm_shapes/sack/petal], at_least: 3}
      - {name: AcK / SACK helix, measure: ratio, runs: [arm_shapes/ack/helix, arm_shapes/sack/helix], at_least: 3}

  - id: C11
    short: Error over the mass sweep
    controls: [nk]  # These courses have no barrier, so a margin would change nothing.
    starred: true
    statement: "RMSE of the order of 1e-2 m over the whole sweep (Fig. 5)"
    criterion: "at most 0.05 m at every shift"
    paper: "of the order of 1e-2 m"
    evidence: fig05
    parts:
      - {name: worst shift, measure: worst_shift, runs: [arm_mass_sweep/sack], at_most: 0.05, paper: 0.01}

  - id: C12
    about: baseline
    short: NK exceeds 3 m
    statement: "NK exceeds 3 m at large shifts"
    criterion: "at some shift"
    paper: "over 3 m"
    evidence: fig05
    parts:
      - {name: worst shift, measure: worst_shift, runs: [arm_mass_sweep/nk], above: 3, paper: 3}

  - id: C13
    on_exploration: true
    sack_must_meet: C11
    short: Active learning is needed
    controls: [nk]  # These courses have no barrier, so a margin would change nothing.
    statement: "Without active learning, tracking is much worse at large shifts"
    criterion: "at least 2 times, averaged over shifts of 50 % or more"
    paper: "much worse"
    evidence: fig05
    parts:
      - {name: SACK-N / SACK, measure: large_shift_ratio, runs: [arm_mass_sweep/sack_n, arm_mass_sweep/sack], at_least: 2}

  - id: C14
    short: Two quadrotors are safe
    safe_seeds: 60
    controls: [nk, nk_conformal]
    starred: true
    statement: "Two quadrotors hit nothing and keep apart (Fig. 6)"
    criterion: "safe"
    paper: "no collision"
    evidence: fig06
    parts:
      - {<<: *safe, name: SACK, runs: [quad_pair/sack]}

  - id: C15
    short: They settle in 0.05 s
    controls: [nk, nk_conformal]
    statement: "They settle in about 0.05 s"
    criterion: "at most 0.1 s"
    paper: "about 0.05 s"
    evidence: fig06
    parts:
      - {name: settling time, measure: median, of: settling_time, runs: [quad_pair/sack], at_most: 0.1, paper: 0.05}

  - id: C16
    short: One quadrotor is safe
    safe_seeds: 60
    controls: [nk, nk_conformal]
    starred: true
    statement: "SACK is safe at +30 % and 5 m/s (Fig. 7)"
    criterion: "safe"
    paper: "no collision"
    evidence: fig07
    parts:
      - {<<: *safe, name: SACK, runs: [quad_obstacles/sack]}

  - id: C17
    about: baseline
    short: No baseline is
    statement: "No baseline is"
    criterion: "each unsafe"
    paper: "all four collide"
    remark: GMPC is our implementation in the style of its source.
    evidence: fig07
    parts:
      - {<<: *unsafe, name: NK, runs: [quad_obstacles/nk]}
      - {<<: *unsafe, name: NAK, runs: [quad_obstacles/nak]}
      - {<<: *unsafe, name: AcK, runs: [quad_obstacles/ack]}
      - {<<: *unsafe, name: GMPC, runs: [quad_obstacles/gmpc]}

  - id: C18
    short: FR3 stays inside
    safe_seeds: 60
    controls: [nk, nk_conformal]
    starred: true
    statement: "The FR3's footprint stays inside, with and without the disturbance (Fig. 8)"
    criterion: "safe in both"
    paper: "inside in both"
    evidence: fig08
    parts:
      - {<<: *safe, name: nominal, runs: [fr3_corridor/sack/nominal]}
      - {<<: *safe, name: disturbed, runs: [fr3_corridor/sack/disturbed]}

  - id: C19
    about: baseline
    short: NAK and NK leave
    statement: "NAK leaves when disturbed; NK in both cases"
    criterion: "each as stated"
    paper: "NAK outside when disturbed; NK outside in both"
    evidence: fig08
    parts:
      - {<<: *unsafe, name: NAK disturbed, runs: [fr3_corridor/nak/disturbed]}
      - {<<: *unsafe, name: NK nominal, runs: [fr3_corridor/nk/nominal]}
      - {<<: *unsafe, name: NK disturbed, runs: [fr3_corridor/nk/disturbed]}

  - id: C20
    short: TurtleBot accurate and safe
    safe_seeds: 60
    controls: [nk, nk_conformal]
    starred: true
    statement: "TurtleBot: 0.244 m open, 0.112 m closed, no unsafe step (Table I)"
    criterion: "means at most 1.25 times that, and safe"
    paper: "0.244 m and 0.112 m; no unsafe step"
    seeds: 20
    evidence: table1
    parts:
      - {name: open RMSE, measure: mean, runs: [turtlebot_courses/sack/open], paper: 0.244, times_paper: 1.25}
      - {<<: *safe, name: open, runs: [turtlebot_courses/sack/open]}
      - {name: closed RMSE, measure: mean, runs: [turtlebot_courses/sack/closed], paper: 0.112, times_paper: 1.25}
      - {<<: *safe, name: closed, runs: [turtlebot_courses/sack/closed]}

  - id: C21
    about: baseline
    short: "NAK and NK worse, unsafe"
    controls: [nk, nk_conformal]
    statement: "NAK (1.59 m, 384 steps; 0.984 m, 389) and NK (1.26 m, 76; 1.329 m, 669) are worse and unsafe"
    criterion: "each at least 2 times SACK's RMSE, with unsafe steps"
    paper: "NAK 6.5 and 8.8 times, NK 5.2 and 11.9 times; all unsafe"
    seeds: 20
    evidence: table1
    parts:
      - {name: NAK / SACK open, measure: ratio, runs: [turtlebot_courses/nak/open, turtlebot_courses/sack/open], at_least: 2}
      - {name: NAK open, measure: mean_unsafe_steps, runs: [turtlebot_courses/nak/open], above: 0}
      - {name: NAK / SACK closed, measure: ratio, runs: [turtlebot_courses/nak/closed, turtlebot_courses/sack/closed], at_least: 2}
      - {name: NAK closed, measure: mean_unsafe_steps, runs: [turtlebot_courses/nak/closed], above: 0}
      - {name: NK / SACK open, measure: ratio, runs: [turtlebot_courses/nk/open, turtlebot_courses/sack/open], at_least: 2}
      - {name: NK open, measure: mean_unsafe_steps, runs: [turtlebot_courses/nk/open], above: 0}
      - {name: NK / SACK closed, measure: ratio, runs: [turtlebot_courses/nk/closed, turtlebot_courses/sack/closed], at_least: 2}
      - {name: NK closed, measure: mean_unsafe_steps, runs: [turtlebot_courses/nk/closed], above: 0}

  - id: C22
    short: Closed circuit is easier
    controls: [oracle]
    statement: "The closed circuit has the lower error"
    criterion: "its mean is lower"
    paper: "0.244 m / 0.112 m"
    seeds: 20
    evidence: table1
    parts:
      - {name: open / closed, measure: ratio_of_means, runs: [turtlebot_courses/sack/open, turtlebot_courses/sack/closed], above: 1}

  - id: C23
    short: The margin covers 97.5 %
    controls: [nk, nk_conformal]
    statement: "The conformal margin covers 97.5 % of steps (Theorem 4)"
    criterion: "on each platform, the residual's norm is within the margin in at least 0.97 of the steps after warm-up, pooled over seeds; and windows of T = 10 steps are safe at a rate of at least 1 - T chi"
    paper: "0.975"
    evidence: table_assumptions
    parts:
      - {name: arm coverage, measure: coverage, runs: [arm_obstacles/sack, arm_corridor/sack], at_least: 0.97}
      - {name: quadrotor coverage, measure: coverage, runs: [quad_pair/sack, quad_obstacles/sack], at_least: 0.97}
      - {name: FR3 coverage, measure: coverage, runs: [fr3_corridor/sack], at_least: 0.97}
      - {name: TurtleBot coverage, measure: coverage, runs: [turtlebot_courses/sack], at_least: 0.97}
      - {name: arm safe windows, measure: safe_windows, runs: [arm_obstacles/sack, arm_corridor/sack], at_least: 0.75}  # 1 - T chi
      - {name: quadrotor safe windows, measure: safe_windows, runs: [quad_pair/sack, quad_obstacles/sack], at_least: 0.75}
      - {name: FR3 safe windows, measure: safe_windows, runs: [fr3_corridor/sack], at_least: 0.75}
      - {name: TurtleBot safe windows, measure: safe_windows, runs: [turtlebot_courses/sack], at_least: 0.75}

  - id: C24
    about: theorem
    short: Theorem 1
    starred: true
    statement: "The estimation error obeys Theorem 1's bound"
    criterion: "at every step, on drifting linear systems that meet its assumptions"
    paper: "always"
    evidence: fig_theory
    parts:
      - {name: above the bound, measure: theorem1, at_most: 0}

  - id: C25
    about: theorem
    short: Theorem 2
    starred: true
    statement: "Theorem 2's excitation bound holds"
    criterion: "on problems that meet A1 to A4"
    paper: "always"
    evidence: fig_theory
    parts:
      - {name: below the bound, measure: theorem2, at_most: 0}

  - id: C26
    about: theorem
    short: Theorem 3
    starred: true
    statement: "Theorem 3: always feasible, always safe"
    criterion: "on a system verified to meet its assumptions, as corrected in docs/theory.md, under worst-case disturbances"
    paper: "always"
    evidence: fig_theory
    parts:
      - {name: infeasible, measure: theorem3_feasible, at_most: 0}
      - {name: unsafe, measure: theorem3_safe, at_most: 0}

  - id: C27
    about: theorem
    short: Theorem 5
    starred: true
    statement: "Theorem 5: the first-order expansion in beta"
    criterion: "the remainder falls as beta squared, and information rises"
    paper: "order 2; information rises"
    evidence: fig_theory
    parts:
      - {name: order of the remainder, measure: theorem5_order, at_most: 0.1}  # The slope's distance from 2.
      - {name: no gain in information, measure: theorem5_gain, at_most: 0}

  - id: C28
    about: theorem
    short: Analytic margin is larger
    statement: "The analytic margin is far more conservative than the conformal one"
    criterion: "at least 10 times as large on the arm, with a window long enough for a Gramian of full rank, and the initial error and drift estimated from an offline fit to the shifted plant; if it cannot be computed, say \"undefined\" and give `partly`"
    paper: "far more conservative"
    if_undefined: partly
    parts:
      - {name: analytic / conformal, measure: margin_ratio, at_least: 10}
