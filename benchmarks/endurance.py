"""Memory and speed over a million steps, of a point mass that circles through an obstacle's edge."""

import numpy as np
import psutil

import sack
from benchmarks import report

DT, HORIZON, LAP = 0.1, 5, 100
MOST_GROWTH = 1.0  # MB


def main() -> None:
    parser = report.parser(__doc__)
    parser.add_argument("preset", choices=["sack", "sack_plus"])
    parser.add_argument("--steps", type=int, default=1_000_000)
    options = parser.parse_args()

    model = sack.KoopmanModel.from_linear(np.eye(2), DT * np.eye(2), DT)
    barriers = [sack.Obstacle((1.1, 0.0), 0.2)]
    controller = sack.Controller(model, HORIZON, input_bounds=(-1, 1), barriers=barriers, preset=options.preset)
    angles = 2 * np.pi * np.arange(LAP + HORIZON) / LAP
    circle, rng = np.column_stack([np.sin(angles), np.cos(angles)]), np.random.default_rng(0)
    x, memory, seconds, laps = circle[0].copy(), [], [], max(options.steps // (10 * LAP), 1)
    for _ in range(10):
        start = options.clock()
        for _ in range(laps):
            for k, noise in enumerate(1e-3 * rng.normal(size=(LAP, 2))):
                x += 0.8 * DT * controller.step(x + noise, circle[k : k + HORIZON + 1]).input
        seconds.append((options.clock() - start) / (laps * LAP))
        memory.append(psutil.Process().memory_info().rss / 1e6)

    row = {"steps": f"{10 * laps * LAP:,}", "memory_mb": memory[0], "growth_mb": memory[-1] - memory[0]}
    row |= {"early_us": 1e6 * seconds[0], "late_us": 1e6 * seconds[-1], "failures": controller.failures}
    headings = {
        "preset": "Preset",
        "steps": "Steps",
        "memory_mb": "MB after the first tenth",
        "growth_mb": "MB gained since",
    }
    headings |= {"early_us": "µs a step, first tenth", "late_us": "Last tenth", "failures": "Failed solves"}
    report.publish(options, f"endurance_{options.preset}", [{"preset": options.preset} | row], headings)
    if row["growth_mb"] > MOST_GROWTH:
        raise SystemExit("memory grew")


if __name__ == "__main__":
    main()
