"""Our whole step beside acados and OSQP, which are given only that step's QP."""

import argparse
import itertools
import sys
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from benchmarks import report
from benchmarks.acados_solver import ACTIVE_SET, DENSE, PARTIAL, Acados, Setting
from benchmarks.osqp_solver import Osqp
from benchmarks.problem import Problem, problems
from benchmarks.recording import EXPERIMENTS, NAMES, PRESETS, Recording, model_of, record, scenario_of, without_barriers
from benchmarks.report import Clock, Row

AGREEMENT = 1e-3  # Between two first inputs, in standard deviations of the input.
ENOUGH = 0.9  # The share of problems on which acados must agree with us, for its time to count.
BLOCK = 10  # Consecutive steps that each solver takes in its turn, after one more that warms its start and the cache.
HOPELESS = 5  # A setting that is this many times slower than the best so far is not tried further.
OWN_HORIZON = 20
TOLERANCES = (1e-4, 1e-6, 1e-8, 1e-10)


def difference(problem: Problem, inputs: np.ndarray) -> float:
    """How far a solver's first input is from ours."""
    return float(np.nan_to_num(abs(inputs[0] - problem.answer[0]).max(), nan=np.inf))


def try_setting(setting: Setting, blocks: Sequence[Sequence[Problem]], clock: Clock, limit: float) -> Row:
    """The median of acados's internal time, and its agreement. `limit` is the best median so far."""
    solver, seconds, agreed = Acados(blocks[0][0], setting), [], []
    for i, problem in itertools.chain(*map(enumerate, blocks)):
        inputs, taken = solver.solve(problem, clock)
        if i:
            seconds.append(taken["internal"])
            agreed.append(difference(problem, inputs) <= AGREEMENT)
        if len(seconds) > 1 and min(seconds) > HOPELESS * limit:
            break
    return {"setting": setting, "median_us": 1e6 * np.median(seconds), "agreed": np.mean(agreed), "solves": len(agreed)}


def search(blocks: Sequence[Sequence[Problem]], clock: Clock, back_ends: Sequence[str]) -> list[Row]:
    """Try acados's settings: the loosest tolerance that agrees, then every back end, then a warm start. Best first."""
    trials: list[Row] = []

    def attempt(setting: Setting) -> None:
        limit = min((trial["median_us"] for trial in trials if trial["agreed"] >= ENOUGH), default=np.inf) / 1e6
        trials.append(try_setting(setting, blocks, clock, limit))
        trials.sort(key=lambda trial: (-min(trial["agreed"], ENOUGH), trial["median_us"]))

    for tolerance in TOLERANCES:
        attempt(Setting(PARTIAL, 5, tolerance))
        if trials[0]["agreed"] == 1:
            break
    tolerance, horizon = trials[0]["setting"].tolerance, len(blocks[0][0].rows)
    for setting in [Setting(PARTIAL, size, tolerance) for size in (1, 2, 3, 8, 15) if size <= horizon]:
        attempt(setting)
    for setting in (Setting(DENSE, 1, tolerance), Setting(ACTIVE_SET, warm=True)):
        if setting.back_end in back_ends:
            attempt(setting)
    attempt(trials[0]["setting"]._replace(warm=not trials[0]["setting"].warm))
    return trials


def on_the_course(robot: str, preset: str, options: argparse.Namespace) -> tuple[Row, list[Row]]:
    recording = record(scenario_of(robot), robot, preset, model_of(robot, options.models), options.clock)
    return compare({"robot": NAMES[robot], "preset": PRESETS[preset]}, recording, recording, options)


def on_own_horizon(options: argparse.Namespace) -> list[Row]:
    """The arm with no barriers. acados gets only the stages that its user would ask for, and so no tail."""
    model = model_of("arm", options.models)

    def run(tail: int | str) -> Recording:
        scenario = without_barriers(scenario_of("arm", OWN_HORIZON))
        return record(scenario, "arm", "sack_plus", model, options.clock, tail=tail)

    plain = run(0)
    timed = {"SACK+": run("auto"), "SACK+ with tail=0": plain}
    return [compare({"robot": NAMES["arm"], "preset": label}, plain, each, options)[0] for label, each in timed.items()]


def compare(names: Row, recording: Recording, timed: Recording, options: argparse.Namespace) -> tuple[Row, list[Row]]:
    """Blocks of steps from all along a run, each given to the solvers in turn. Ours takes those of the `timed` run."""
    starts = np.linspace(1, len(recording.calls) - BLOCK - 1, options.blocks).astype(int)
    planned = [range(start, start + BLOCK + 1) for start in starts]
    found = dict(problems(recording, set(itertools.chain(*planned))))
    spans = [kept for span in planned if len(kept := [k for k in span if k in found]) > 1]
    trials = search([[found[k] for k in span[:4]] for span in spans], options.clock, (DENSE, ACTIVE_SET))

    example, setting = found[spans[0][0]], trials[0]["setting"]
    solvers: dict[str, Acados | Osqp] = {"acados": Acados(example, setting)}
    if not example.weighs_changes and not options.no_osqp:
        solvers["osqp"] = Osqp(example)
    seconds, differences = defaultdict[str, list[float]](list), defaultdict[str, list[float]](list)
    replay, ours = timed.replay(options.clock), list[float]()
    for span in spans:
        ours += itertools.islice(replay, max(span[-1] + 1 - len(ours), 0))
        seconds["sack"] += [ours[k] for k in span[1:]]
        for name, solver in solvers.items():
            solver.solve(found[span[0]], options.clock)
            for k in span[1:]:
                inputs, taken = solver.solve(found[k], options.clock)
                differences[name].append(difference(found[k], inputs))
                for part, value in taken.items():
                    seconds[f"{name}_{part}"].append(value)

    row = names | {"setting": setting, "problems": len(seconds["sack"])}
    for name, values in seconds.items():
        median, tail = 1e6 * np.percentile(values, [50, 99])
        row |= {f"{name}_median_us": median, f"{name}_p99_us": tail, name: f"{median:,.0f} / {tail:,.0f}"}
        row[f"{name}_ratio"] = median / row["sack_median_us"]
    for name, values in differences.items():
        row[f"{name}_agreed_percent"] = 100 * np.mean(np.array(values) <= AGREEMENT)
        row |= {f"{name}_median_difference": np.median(values), f"{name}_largest_difference": max(values)}
    return row, [names | trial for trial in trials]


def main() -> None:
    parser = report.parser(__doc__)
    parser.add_argument("--robots", nargs="+", choices=list(EXPERIMENTS), default=list(EXPERIMENTS))
    parser.add_argument("--presets", nargs="+", choices=list(PRESETS), default=list(PRESETS))
    parser.add_argument("--blocks", type=int, default=20, help=f"of {BLOCK} problems each")
    parser.add_argument("--no-osqp", action="store_true")
    options = parser.parse_args()
    results = [on_the_course(robot, preset, options) for preset in options.presets for robot in options.robots]
    (rows, trials), names = zip(*results, strict=True), {"preset": "Method", "robot": "Robot"}

    others = {"acados_python": "acados from Python", "acados_internal": "acados inside", "acados_qp": "Its QP alone"}
    others["osqp_python"] = "OSQP"
    report.publish(options, "solvers", rows, names | {"sack": "Our whole step"} | others)
    ratios = [{key: row.get(key) for key in (*names, *(f"{name}_ratio" for name in others))} for row in rows]
    report.publish(options, "solver_ratios", ratios, names | {f"{k}_ratio": v for k, v in others.items()})
    headings = names | {"problems": "Problems", "setting": "acados's best setting"}
    for name, label in (("acados", "acados"), ("osqp", "OSQP")):
        headings |= {f"{name}_agreed_percent": f"{label} agrees (%)", f"{name}_median_difference": "Median difference"}
    report.publish(options, "solver_agreement", [{key: row.get(key) for key in headings} for row in rows], headings)
    report.write_csv(options.out / "acados_settings.csv", list(itertools.chain(*trials)))
    own = on_own_horizon(options)
    headings = {"preset": "Method", "sack": "Our whole step", "acados_python": others["acados_python"]}
    headings |= {"acados_python_ratio": "Ratio", "acados_internal_ratio": "Ratio inside acados"}
    report.publish(options, "own_horizon", own, headings)
    if wrong := [row["robot"] for row in (*rows, *own) if row["acados_agreed_percent"] < 100 * ENOUGH]:
        sys.exit(f"acados's answers differ from ours on: {', '.join(wrong)}")


if __name__ == "__main__":
    main()
