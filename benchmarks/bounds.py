"""The table of docs/results.md: published, quadratic, proved and unstable bounds."""

from pathlib import Path

import impdwell

PROBLEMS = Path(__file__).parent.parent / "problems"
# The problem, the bound, the mode, and the value that the problem file's `source` cites.
CASES = (
    ("paper/example1_ranged", "tmax", None, "0.5776"),
    ("paper/example2_minimum", "tmin", None, "1.1406"),
    ("paper/example4_sampled", "tmax", None, "1.7279"),
    ("paper/example5_sampled", "tmax", None, "1.8270"),
    ("literature/batch_reactor", "tmax", None, ""),
    ("literature/maximum_dwell", "tmax", None, "0.4620"),
    ("literature/output_feedback", "tmax", None, ""),
    ("literature/reset_controller", "tmax", None, ""),
    ("literature/unstable_first_order_pair", "tmax", None, ""),
    ("literature/uncertain_jump", "tmax", None, ""),
    ("literature/uncertain_sampled", "tmax", None, ""),
    ("switched/two_oscillators", "tmin", None, "2.7508"),
    ("switched/unequal_dwell", "tmin", None, "0.6222"),
    ("switched/three_states", "tmin", None, "1.9134"),
    ("switched/mode_dependent", "tmax", "unstable", "8.5753"),
    ("switched/uncertain_0_3", "tmin", None, "0.7411"),
    ("switched/uncertain_1_3", "tmin", None, "1.7174"),
)


def main() -> None:
    print("| Problem | Bound | Published | Quadratic | Proved | Unstable | Gap | Proved by |")
    print("|:--|:--|--:|--:|--:|--:|--:|:--|")
    for name, bound, mode, published in CASES:
        path = PROBLEMS / f"{name}.yaml"
        quadratic = impdwell.bisect(path, bound, mode=mode, lyapunov_degree=2).proved
        best = impdwell.bisect(path, bound, mode=mode)
        gap = f"{100 * (best.gap or 0):.2g} %"
        cells = (
            path.stem,
            bound,
            published,
            quadratic,
            best.proved,
            best.unstable_at,
            gap,
            best.rung,
        )
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
