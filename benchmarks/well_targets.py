"""The time-to-target plots of Gonçalves, Martins and Ochi (Figure 2), on a field of that size.

The targets come from a first study of 200 iterations. The easy one is the mean of the worst
variant, and the hard one is the mean of the best. The paper takes 95% of that, which on this field
is less than the easy target. A run then has 300 iterations to reach its target. The paper has 100
seeds. The reports are written to benchmarks/out/prp-ump-targets.

usage: python benchmarks/well_targets.py [SEEDS]
"""

import sys
from pathlib import Path

import tightgap as tg

HERE = Path(__file__).parent
OUT = HERE / "out/prp-ump-targets"
METHODS = [
    {
        "label": variant.upper() + "+RC" * relink,
        "method": "grasp",
        "options": {"variant": variant, "relink": relink},
    }
    for variant in ("g1", "g2", "g3", "g4")
    for relink in (False, True)
]


def main(seeds: str = "20") -> None:
    field = tg.read(HERE / "instances/prp-ump/field06-100-15-3.json")
    common = {"instances": [field], "methods": METHODS}
    trial = common | {"seeds": min(10, int(seeds)), "iterations": 200}
    means = tg.study.run(trial, OUT / "trial", progress=True).groupby("method")["objective"].mean()
    for name, target in {"easy": means.min(), "hard": means.max()}.items():
        title = f"G1 to G4, with and without path relinking: time to the {name} target"
        limits = {"seeds": int(seeds), "iterations": 300, "target": float(target)}
        tg.study.run(common | limits | {"title": title}, OUT / name, progress=True)
        tg.study.report(OUT / name)
        print(f"The {name} target is {target:.0f}. Open {OUT / name / 'report.html'}")


if __name__ == "__main__":
    main(*sys.argv[1:])
