"""The ablation of the five representations, and the size of one state on `doubling`."""

import shlex
import shutil
from collections.abc import Iterator

from .bench import MIB, ROOT, Bench, explore, median, met, rounded, table
from .plot import Point, chart

DOUBLINGS = [2, 4, 6, 8, 10, 12, 14, 16]
REMARKS = ROOT / "scripts/measuring/representations.md"


def largest_state(bench: Bench, size: int, representation: str) -> int:
    """The largest comes once the path has been received, and before it runs."""
    model = bench.model("doubling", size)
    options = f"--repr {representation} --state-size --max-states {size + 4} --threads 1 --json"
    run = bench.run(f"ambit explore {model} {options}", exits=(0, 3))
    return int(run.json()["largest_state_bytes"])


def substituting(bench: Bench) -> Iterator[list[str]]:
    """The first 12 MiB are the program's own."""
    sizes = {"random-qbf": 19, "equality": 8, "parity-true": 15, "kbkf": 5, "completion": 3}
    models = {
        f"{family} {size}, `{encoding}`": bench.model(family, size, encoding)
        for family, size in sizes.items()
        for encoding in ["io", "blocks"]
    }
    for title, model in (models | {"forms 9": bench.model("forms", 9)}).items():
        found = bench.run(f"{explore(model)} --timeout 5s", exits=(0, 3)).json()
        each = (found["peak_memory_bytes"] - 12 * MIB) / found["states"]
        cut = "" if found["status"] == "complete" else "+"
        time = rounded(1e6 * found["seconds"] / found["states"])
        yield [title, f"{found['states']:,}{cut}", time, rounded(each), met(each <= 150)]


def deciding(bench: Bench) -> Iterator[list[str]]:
    command = "ambit gen parity-true 14 | ambit qbf - --encoding io --threads 1 --json"
    memory = bench.run(command, exits=(10,)).mebibytes()
    yield ["`io` on parity-true 14", f"{rounded(memory)} MiB", "≤ 200 MiB", met(memory <= 200)]
    bench.run(f"ambit qbf {bench.universal(20)} --emit > universal.amb")
    commands = ["ambit check universal.amb --threads 1", explore("universal.amb")]
    checked, explored = map(median, bench.race(commands, 2))
    title = "`mobile` on 20 universal variables, against exploring"
    yield [title, f"{rounded(checked / explored)}×", "≤ 3×", met(checked <= 3 * explored)]


def measure(bench: Bench) -> str:
    plan, folder = ROOT / "scripts/ablation.toml", ROOT / "results/representations"
    bench.run(f"ambit sweep {shlex.quote(str(plan))} --out ladder --jobs 1 && ambit report ladder")
    ablation = bench.run("ambit report ladder --markdown --compare ablation").output
    folder.mkdir(exist_ok=True)
    for figure in ["time", "memory"]:
        shutil.copy(bench.folder / f"ladder/ablation-{figure}.svg", folder)
    sizes = {
        name: [largest_state(bench, size, name) for size in DOUBLINGS]
        for name in ["naive", "paper"]
    }
    series = {
        name: [Point(n, size, False) for n, size in zip(DOUBLINGS, own, strict=True)]
        for name, own in sizes.items()
    }
    picture = chart("N", "bytes of the largest state", series, is_x_linear=True)
    (folder / "doubling.svg").write_text(picture, encoding="utf-8")
    rows = [[name, *(f"{size:,}" for size in own)] for name, own in sizes.items()]
    return f"""# What each representation adds

Each representation adds one idea to the one before it: `paper` keeps substitutions and offsets
explicit, `shared` hash-conses, `cached` remembers steps, and `closure` lays states out as places.
The runs are those of `scripts/ablation.toml`, on one thread. All five give the same counts. Time
runs from reading the file to the answer. Memory includes about 11 MiB that any run takes, which
caps the gain on these small instances. `paper` refuses the families that have `new` or recursion.

{ablation}
![Gain in time](representations/ablation-time.svg)
![Gain in memory](representations/ablation-memory.svg)

## Which idea pays where

{REMARKS.read_text(encoding="utf-8")}
## Values in large code

`ambit explore` with closures, on one thread. A run that was cut off after 5 s has a `+`. Bytes are
the peak resident size, less 12 MiB for the program.

{table(["Instance", "States", "μs a state", "Bytes a state", "≤ 150"], substituting(bench))}
{table(["Deciding", "Figure", "Target", ""], deciding(bench))}
## The size of one state

`doubling` N builds a path of 2^(N+1) capabilities in N + 1 steps. A tree writes the path out, and the
paper's closure stays linear in N, as its Lemma 3.5 says. The figures are bytes as stored, from
`--state-size`.

{table(["N", *map(str, DOUBLINGS)], rows)}
![One state against N](representations/doubling.svg)
"""
