"""The closure representation against the naive one, on every family."""

from collections.abc import Iterator

from .bench import Bench, Run, require, rounded, table

LIMITS = "--threads 1 --timeout 10s --max-memory 6GiB --json"
QBF_SIZES = {
    "random-qbf": [6, 12],
    "equality": [2, 4],
    "parity": [3, 6],
    "parity-true": [3, 6],
    "kbkf": [2, 3],
    "completion": [1, 2],
}
SIZES = {
    "couriers": [2, 5, 7],
    "deep-couriers": [2, 6],
    "private-couriers": [2, 6],
    "carriers": [2, 6],
    "walkers": [2, 5],
    "clients": [2, 5],
    "sessions": [2, 4],
    "readers": [2, 5],
    "passengers": [2, 4],
    "crowd": [5, 20, 40],
    "nest": [3, 5, 6],
    "doubling": [4, 8, 11, 14],
    "handshakes": [2, 5, 7],
    "philosophers": [4, 9, 13],
}
HEADINGS = [
    "Instance",
    "States",
    "Closure s",
    "Naive s",
    "Naive ÷ closure",
    "Closure MiB",
    "Naive MiB",
    "Closure state, B",
    "Naive state, B",
]


def fastest(bench: Bench, command: str) -> Run:
    """The best of up to five runs, for as long as they take under two seconds together."""
    runs = [bench.run(command, exits=(0, 3))]
    while len(runs) < 5 and sum(run.seconds for run in runs) < 2:
        runs.append(bench.run(command, exits=(0, 3)))
    return min(runs, key=lambda run: float(run.json()["seconds"]))


def row(bench: Bench, title: str, model: str) -> list[str]:
    commands = [f"ambit explore {model} --repr {name} {LIMITS}" for name in ["closure", "naive"]]
    runs = [fastest(bench, command) for command in commands]
    closure, naive = (run.json() for run in runs)
    bound = "" if naive["status"] == "complete" else "≥ "
    require(closure["status"] == "complete", f"{title} did not finish")
    require(bool(bound) or closure["states"] == naive["states"], f"the counts of {title} differ")
    measured = (bench.run(f"{c} --state-size --max-states 200", exits=(0, 3)) for c in commands)
    return [
        title,
        f"{closure['states']:,}",
        rounded(closure["seconds"]),
        bound + rounded(naive["seconds"]),
        bound + rounded(naive["seconds"] / closure["seconds"]),
        rounded(runs[0].mebibytes()),
        bound + rounded(runs[1].mebibytes()),
        *(f"{run.json()['largest_state_bytes']:,}" for run in measured),
    ]


def hostile(bench: Bench) -> Iterator[list[str]]:
    """Models in which little is shared between states."""
    parts = " | ".join(f"n{index}[m{index}[]]" for index in range(2000))
    yield row(bench, "2,000 parts, one step", bench.write("wide.amb", f"{parts} | open n0"))
    names = ", ".join(f"n{index}" for index in range(9))
    ring = " | ".join(f"n{index}[in n{(index + 1) % 9}]" for index in range(9))
    yield row(bench, "a ring of 9 private names", bench.write("ring.amb", f"(new {names})({ring})"))
    crowd = " | ".join(f"a{index}[in r.out r]" for index in range(8))
    yield row(
        bench, "8 agents, one private room", bench.write("room.amb", f"(new r)({crowd} | r[])")
    )
    yield row(bench, "8 agents inside one ambient", bench.write("box.amb", f"box[{crowd} | r[]]"))


def measure(bench: Bench) -> str:
    families = [
        row(bench, f"{family} {size}", bench.model(family, size))
        for family, sizes in SIZES.items()
        for size in sizes
    ]
    formulas = [
        row(bench, f"{family} {size}, `{encoding}`", bench.model(family, size, encoding))
        for family, sizes in QBF_SIZES.items()
        for encoding in ["mobile", "io"]
        for size in sizes
    ]
    return f"""# Closure against naive

Each row is `ambit explore FILE --repr REPR {LIMITS}`, the best of up to five runs, timed from
reading the file to the answer. ≥ marks a naive run that hit a limit. The size of a state comes from
`--state-size --max-states 200`, and counts every term that the state needs by itself. A closure
state shares those terms with the others, and adds 8 bytes of its own.

## The model families

{table(HEADINGS, families)}
## The QBF families

A QBF solver decides these formulas far faster than any of this. Here they are workloads.

{table(HEADINGS, formulas)}
## Where closures win little or lose

Closures pay for interning and for remembering steps, and earn that back only when terms recur.
They gain least on tiny graphs, and where private names are often interchangeable.
Where no path is repeated, one closure state by itself is about as large as a tree.

{table(HEADINGS, hostile(bench))}"""
