#!/usr/bin/env python3
"""Reruns the measurements and rewrites results/. Leave the machine idle meanwhile.

`peers` needs maude, spin and gcc, `mixtures` gcc, and `scaling` hyperfine. `symbolic` needs
maude, and stormpy in this Python or in the one that STORM_PYTHON names. `cluster` needs GNU time.
The other sections need only Rust.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from measuring import (
    bounded,
    cluster,
    limits,
    mixtures,
    peers,
    questions,
    representations,
    scaling,
    sweeps,
    symbolic,
    unbounded,
)
from measuring.bench import ROOT, Bench

SECTIONS: dict[str, Callable[[Bench], str]] = {
    "peers": peers.measure,
    "mixtures": mixtures.measure,
    "scaling": scaling.measure,
    "representations": representations.measure,
    "bounded": bounded.measure,
    "symbolic": symbolic.measure,
    "questions": questions.measure,
    "unbounded": unbounded.measure,
    "cluster": cluster.measure,
    "limits": limits.measure,
    "qbf-study": sweeps.study,
    "tools": sweeps.tools,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; default: all")
    parser.add_argument("--ambit", type=Path, help="a binary to measure in place of a fresh build")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    if arguments.ambit is None:
        subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
    binary = (arguments.ambit or ROOT / "target/release/ambit").resolve()
    for name in arguments.sections or SECTIONS:
        with tempfile.TemporaryDirectory() as scratch:
            bench = Bench(binary, Path(scratch))
            page = SECTIONS[name](bench) + bench.method(name)
        (ROOT / "results" / f"{name}.md").write_text(page, encoding="utf-8")
        print(f"wrote results/{name}.md", flush=True)


if __name__ == "__main__":
    main()
