"""The captions. They say what is drawn and how; the measured numbers are in the figures and their CSV files."""

_SEEDS = "Lines are medians over seeds and bands their range."
_PATHS = "The seed with the least clearance is drawn in full. Red is unsafe on any seed, and a cross is a divergence."
_DOTS = "a dot for each seed, a bar at the median, and a cross at the edge for a diverged run."
_EXTRAS = "A dagger marks a controller that is not in the paper."

CAPTIONS = {
    "fig_robustness": "Each claim under four readings of the paper: our reference settings, its literal words, the "
    "omitted settings that come closest to its numbers, and the arm and network of the authors' earlier paper. A claim "
    "whose numbers the closest reading aimed at is fitted, and counts for nothing there. Where a control, which does "
    "not learn, meets the criterion too, the scenario does not test the method. The bar divides the sampled settings "
    "by outcome. For a starred claim it has only the fair ones, at which an MPC that knows the true plant meets the "
    "criterion. A share depends on the ranges that were sampled, and is no probability that the paper is right.",
    "fig_bridge": "Four claims on the arm, from the authors' arm and network (top) to our reference (bottom). Each row "
    "makes one change to the row above. Intervals are over seeds. The dose is how much exploration changes the inputs "
    "in the first 3 s, as a share of their variation without it.",
    "fig_dose": "The measure of C13 at each sampled point, against how much exploration changed the inputs there. "
    "Above 1, exploration helps. A point is dosed if it lies right of the dotted line. A ratio over 1000 either way, "
    "as when only one of the two diverges, is drawn at that value.",
    "fig_breaking_points": "Each robot's task is made harder level by level, by a larger shift and less room. A bar "
    "ends at the hardest level at which no run was unsafe. Level 0 has no shift. A robot that stands still is safe, so "
    f"runs that did not finish the course are counted. This changes no verdict. {_EXTRAS}",
    "table_departures": "SACK with each of our departures from the paper undone by itself, after choosing among a few "
    "sets of its options. A cell has the median RMSE in metres over the robot's runs, and the starred claims that are "
    "then not reproduced. The seeds are few, and none is a figure's.",
    "table_controllers": "Medians over seeds of the RMSE in metres, of the share of steps with an input at its limit, "
    "and of an input's mean change in a step, as a share of its range. High values of the last two are a limit cycle, "
    f"which the RMSE can hide. {_EXTRAS}",
    "table_plus_share": "Median RMSE in metres. SACK can take four of SACK+'s options: the cost on the input's change, "
    "the adaptive margin with its slack costs, the outlier gate, and no exploration. The last column is what is left "
    "for SACK+'s model and filter. SACK keeps its tuned adaptation law, and is not tuned again with those options.",
    "fig_machines": "The RMS error of forecasts on public logs of real machines, none of which measures its whole "
    "state, over that of a linear ARX model. Below, the logged inputs are divided by 1.3, as if they had grown "
    "stronger. ARX's order and memory are chosen on validation data; SACK and SACK+ have their defaults. A line that "
    "leaves the frame is cut off. The table has the credits.",
    "table_machines": "The RMS forecast error on each machine's test recordings, as a multiple of frozen ARX's, whose "
    "own is in the log's units. One training seed. SACK+'s settings were chosen with these five machines in view, "
    "beside simulated ones.",
    "table_positions_only": "The obstacle courses of Figs. 2 and 7, with the same changes to the plant and the same "
    "seeds. With positions only, no rate is logged, measured or weighed, and the logs have the sensor's noise. The "
    "RMSE and the input's variation are medians; the unsafe steps and the clearance are over all runs.",
    "fig01": "An encoder trained offline lifts the state. Online, the adaptation law corrects the linear model from "
    "a window of recent steps, the residuals set the conformal margin, and the MPC trades tracking against "
    "information under barriers tightened by that margin.",
    "fig02": "SACK on the 3R arm, lighter than its training data, in a corridor with obstacles. (a) The tool's path "
    "on the seed with the least clearance, projected on the y-z plane, where it may cross a sphere; red is "
    "unsafe. (b) Its distance from the nearest obstacle's safety radius. (c) The prediction error 10 steps ahead. "
    f"(d) The conformal margin. {_SEEDS}",
    "fig03": "The lighter arm in a corridor with no obstacles, where NK, NAK and AcK have no barrier. (a) The tool's "
    f"paths, projected on the y-z plane, and its distance from the wall. {_PATHS} (b) Entries into the unsafe set: "
    f"{_DOTS} (c) The prediction error. {_SEEDS} (d) The time of a step: a box from quartile to quartile, with "
    "whiskers at 1 and 99 %.",
    "fig04": "The lighter arm tracing (a) a hypotrochoid, (b) a petal and (c) a helix. Each plot shows the first seed "
    "against the reference (dashed), seen along x from 15 degrees above, under the median RMSE over seeds and its "
    "range. Each row has one scale, and a path that leaves the frame is cut off.",
    "fig05": "Tracking error against the shift in link mass, pooled over the three shapes. (a) Against the "
    f"baselines. (b) With and without active learning. {_SEEDS} A cross above the plot marks a shift at which runs "
    "diverged.",
    "fig06": "Two heavier quadrotors in wind, each with its own model and MPC. (a) SACK's paths on the first seed. "
    f"(b) The distance between the two. (c) The larger of their prediction errors. {_SEEDS}",
    "fig07": "One heavier quadrotor in a strong wind. (a) Paths past obstacles (dark) inside their safety radii "
    f"(light), and the distance from the nearest radius. {_PATHS} The obstacles of the other seeds are outlined. "
    f"(b) Entries into the unsafe set: {_DOTS} (c) The prediction error. {_SEEDS}",
    "fig08": "The FR3's hand in a corridor, from above, without (first row) and with (second row) the resistive "
    "torque. Outlines are the whole footprint on the seed with the least clearance, over the area that it swept, red "
    "where any of it is past a wall, the floor or the ceiling. NAK and NK have no barrier. Beneath each is the "
    f"distance from the reference. {_SEEDS}",
    "fig08_gazebo": "Fig. 8 with the FR3 trained and run in Gazebo, as in the paper. The scenario, the seeds and "
    f"every controller's options are those of the figure from MuJoCo. {_EXTRAS}",
    "table_simulators": "A move is the RMS distance covered in 1 s with no feedback, under the same inputs, and the "
    "remark says how far apart the two end. An error is that of a 1 s move under a bag's commands; the robot with the "
    "fitted lag is in MuJoCo. In closed loop, the FR3 is trained and run in each simulator. The TurtleBot is trained "
    "in each, and runs in MuJoCo with that lag, which stands in for hardware. An RMSE is the mean over all cases and "
    "seeds.",
    "fig09": "(a) The TurtleBot3 Burger from above, with the disc taken as its footprint. (b) The axisymmetric and (c) "
    "the eccentric ring on its left wheel, to scale. (d) The robot with a ring. The paper gives no ring sizes, so "
    "these are ours.",
    "fig10": "SACK's mean path over all trials and wheel configurations, with a band of one standard deviation along "
    "the path's normal, on (a) the open and (b) the closed circuit. Obstacles move a little from trial to trial, and "
    "each trial's are outlined. Beneath each is the same mean and band as an offset from the reference. Red is where "
    "some trial was unsafe. Diverged trials are counted apart.",
    "fig11": "The first trial of each wheel configuration on (a to c) the open and (d to f) the closed circuit. Red "
    "is inside an obstacle's safety radius (light grey), and a cross marks a divergence. Beneath each, a line for each "
    "controller shows when it was unsafe, and for how many steps.",
    "table1": "Mean RMSE and mean unsafe steps over trials, with the model in the robot's own frame and in the world "
    "frame, beside the paper's values from hardware. The sign ± gives one standard deviation. Diverged trials are "
    "left out of the RMSE and counted beside it.",
    "table2": "The settings of the config that ran.",
    "fig_sack_plus": "SACK+ and SACK on the same scenarios and seeds, beside an MPC that knows the true plant. "
    f"(a) Error on the four robots: {_DOTS} (b) Error over the arm's sweep of mass. (c) Error under sensor "
    "noise with no shift, relative to the frozen model's. (d) Position error at the longest look-ahead on logs, "
    "relative to a plain unicycle model's. Dash-dotted lines are its goals. "
    "The true-plant MPC runs fewer seeds on some tasks, so a median over more can fall below it.",
    "table_sack_plus": "Each goal set for SACK+ before it was built, its measured value and whether it is met. "
    "Errors are medians over seeds, except on the TurtleBot, where they are means over trials as in Table I.",
    "fig_theory": "Theorems 1 to 5, on small linear systems that code has verified to meet their assumptions. (a) "
    "The estimation error under Theorem 1's bound (dashed), on the first seed. (b) The predicted Gramian's smallest "
    "eigenvalue against Theorem 2's bound and a sharper one; below the line would refute them. (c) The barrier under "
    "the certified controller on the projected system, beside the same problem with no margins; red is unsafe. (d) "
    "The least barrier value of each run. (e) The conformal margin's coverage for each seed; only the first case "
    "meets Assumption 9. (f) The remainder of Theorem 5's expansion, and the information gained, for each seed.",
    "table_assumptions": "Which assumptions held in SACK's runs on each robot. Persistent excitation needs a window "
    "Gramian of full rank, and Lemma 1 a contraction factor below 1; these are medians over steps, then over runs. "
    "Coverage is pooled over runs. A step with slack is one at which a barrier was relaxed.",
    "fig_replay": "The TurtleBot's model replayed on logs, frozen (NK) and under each adaptation law, beside a plain "
    "unicycle model. (a) Position error against look-ahead: the median over logs of each kind. (b) Position error at "
    f"the longest look-ahead, and (c) the margin's coverage, on each log. {_EXTRAS}",
    "table_replay": "RMS position error in metres at the longest look-ahead, with the margin's coverage in brackets. "
    f"{_EXTRAS}",
    "fig_beta_noise": "SACK on the lighter arm, by exploration weight and sensor noise. (a) Tracking error. (b) The "
    f"steady prediction error. {_SEEDS} A cross above the plot marks diverged runs.",
    "table_beta_noise": "SACK's median RMSE in metres, with its ratio to the RMSE without active learning in brackets.",
    "fig_cost_weights": "The lighter arm in the corridor under several input costs. NK with the conformal barrier "
    f"has SACK's margin but no adaptation. (a) Tracking error. (b) Unsafe steps: {_DOTS}",
    "table_cost_weights": "Median RMSE in metres, and the runs that were unsafe or diverged.",
    "fig_stress": f"Tracking error under one fault at a time: {_DOTS} A red ring marks an unsafe run. {_EXTRAS}",
    "table_stress": f"Median RMSE in metres, and the runs that were unsafe or diverged. {_EXTRAS}",
    "fig_ablation": "The median RMSE of SACK+ with one part taken away, as a multiple of the whole controller's. A "
    "part buys accuracy where the multiple is above 1. Red counts diverged runs or, where none diverged, unsafe "
    "ones.",
    "table_ablation": "Median RMSE in metres, with the runs that were unsafe or diverged; then the least coverage.",
}
_COMPANIONS = {f"fig{number:02}": f"Fig. {number}" for number in range(1, 12)} | {"table1": "Table I"}
CAPTIONS |= {f"{name}_extras": f"As {title}, with more controllers. {_EXTRAS}" for name, title in _COMPANIONS.items()}
