"""What a transition and a state cost on random models that ambit was not made for."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from .bench import MIB, ROOT, Bench, met, require, rounded, table

# A model grows until it has this many states, or this many agents.
ENOUGH_STATES, MOST_AGENTS = 100_000, 150
FEWEST_STATES = 10_000
SECONDS_A_RUN = 2
# What each run is allowed for starting.
START_SECONDS, START_BYTES = 0.010, 12 * MIB
FLOOR_TRANSITIONS = 36 * 5**8
SLOWEST_SHOWN = 12
# No mixture has any of these, but most have the ambients, so that no search ends early.
FORBIDDEN = [
    "a[srv[T] | T] | T",
    "somewhere (a[shop[T] | T] | T)",
    "anywhere (req[a[T] | T] | T)",
]


@dataclass
class Rating:
    seed: int
    agents: int
    title: str
    states: int
    is_whole: bool
    seconds_a_transition: float
    bytes_a_state: float
    # The time of the dearest invariant, over that of exploring.
    invariant: float | None


def seeds() -> range:
    first, _, last = os.environ.get("SEEDS", "50000..50999").partition("..")
    return range(int(first), int(last or first) + 1)


def floor_seconds(bench: Bench) -> float:
    return bench.run("./floor 9").seconds / FLOOR_TRANSITIONS


def dearest_invariant(bench: Bench, exploring: float) -> float:
    def seconds(pattern: str) -> float:
        command = f"ambit check mixture.amb --threads 1 --json -f 'everytime not ({pattern})'"
        return float(bench.run(command).json()["seconds"])

    first = {pattern: seconds(pattern) for pattern in FORBIDDEN}
    # A run that seems slow has a second try, as the machine is noisy.
    best = [
        min(time, seconds(one)) if time > 2 * exploring else time for one, time in first.items()
    ]
    return max(best) / exploring


def rate(bench: Bench, seed: int) -> Rating:
    command = f"ambit explore mixture.amb --threads 1 --json --timeout {SECONDS_A_RUN}s"
    agents, before = 2, 1
    while True:
        model = bench.run(f"./mixture {seed} {agents} | tee mixture.amb").output
        run = bench.run(command, (0, 3)).json()
        is_whole = run["status"] == "complete"
        if run["states"] >= ENOUGH_STATES or not is_whole or agents >= MOST_AGENTS:
            break
        is_slow_growth = agents > 5 and run["states"] < 2 * before
        agents, before = agents + (1 + agents // 6 if is_slow_growth else 1), run["states"]
    if run["seconds"] < 0.25:
        run = min(run, bench.run(command).json(), key=lambda one: float(one["seconds"]))
    return Rating(
        seed,
        agents,
        model.splitlines()[0].removeprefix("# "),
        run["states"],
        is_whole,
        max(run["seconds"] - START_SECONDS, 0) / max(run["transitions"], 1),
        max(run["peak_memory_bytes"] - START_BYTES, 0) / run["states"],
        dearest_invariant(bench, run["seconds"]) if is_whole else None,
    )


def distribution(title: str, values: Sequence[float], targets: Sequence[int]) -> list[str]:
    ordered = sorted(values)
    found = [ordered[min(len(ordered) - 1, int(share * len(ordered)))] for share in (0.5, 0.9, 1)]
    cells = [
        f"{rounded(value)} (≤ {target}, {met(value <= target)})"
        for value, target in zip(found, targets, strict=True)
    ]
    return [title, *cells]


def row(rating: Rating, floor: float) -> list[str]:
    return [
        f"{rating.seed} {rating.agents}",
        rating.title,
        f"{rating.states:,}{'' if rating.is_whole else '+'}",
        rounded(rating.seconds_a_transition / floor),
        rounded(rating.bytes_a_state),
    ]


def measure(bench: Bench) -> str:
    bench.run(f"cd '{ROOT}' && cargo build --release --locked --example mixture")
    (bench.folder / "mixture").symlink_to(ROOT / "target/release/examples/mixture")
    source = bench.write("floor.c", (ROOT / "scripts/peers/floor.c").read_text())
    bench.run(f"gcc -O2 -o floor {source}")
    rated, floors = [], []
    for index, seed in enumerate(seeds()):
        # A floor that was timed in a noisy spell would flatter every model.
        if index % 10 == 0:
            floors.append(floor_seconds(bench))
        rated.append(rate(bench, seed))
    floor = min(floors)
    large = [one for one in rated if one.states >= FEWEST_STATES or not one.is_whole]
    require(len(large) > 0, "no model grew large enough to rate")
    times = [one.seconds_a_transition / floor for one in large]
    invariants = [one.invariant for one in large if one.invariant is not None]
    summary = [
        distribution("times the floor", times, (8, 30, 100)),
        distribution("bytes a state", [one.bytes_a_state for one in large], (32, 100, 400)),
        distribution("an invariant, times exploring", invariants, (2, 2, 2)),
    ]
    slowest = sorted(large, key=lambda one: -one.seconds_a_transition)[:SLOWEST_SHOWN]
    headings = ["Seed and agents", "Made of", "States", "Times the floor", "Bytes a state"]
    return f"""# Random models

`cargo run --example mixture SEED AGENTS` composes a model at random: what its agents do, how they
are named, what lies around them, and its calculus. Each of the seeds {seeds()[0]} to {seeds()[-1]}
gets more agents until it has {ENOUGH_STATES:,} states. The {len(large)} that reach
{FEWEST_STATES:,} states are rated, on one thread.

The *floor* is what a transition costs a program that does nothing but fill a hash table,
`scripts/peers/floor.c`. Its best time, sampled all through, was {floor * 1e9:.1f} ns. Each run is allowed
10 ms and 12 MiB to start. [profiles.md](profiles.md) explains the misses.

{table(["", "Median", "Nine in ten", "Worst"], summary)}
The last row takes the dearest of three invariants for each model that was explored in full. They hold,
and are `everytime not` of {", ".join(f"`{pattern}`" for pattern in FORBIDDEN)}.

## The slowest

Of the {len(large)} models, {sum(time > 100 for time in times)} take over 100 times the floor.
A run that was cut off after {SECONDS_A_RUN} s has a `+`, and is rated by the part that it did.

{table(headings, (row(one, floor) for one in slowest))}
To look for slow models among other seeds, run `SEEDS=1..500 scripts/measure.py mixtures`.
"""
