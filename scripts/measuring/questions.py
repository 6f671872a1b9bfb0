"""What counts, layers and fairness cost, beside plain exploring."""

import shlex
from collections.abc import Iterator

from .bench import (
    HEADINGS,
    ROOT,
    Bench,
    Row,
    compared,
    explore,
    median,
    met,
    require,
    rounded,
    spread,
    table,
)

PATTERNS = [
    ("couriers", 9, "r[barb a1] | T"),
    ("couriers", 9, "r[(atleast 3) T] | T"),
    ("philosophers", 16, "barb eats1 and barb eats3"),
    ("sessions", 6, "server[(atleast 2) request[T]] | T"),
    ("doubling", 20, "barb p"),
]
WALKERS = """\
param N = 2;
def Walk = in r.out r.Walk;
system r[] | (for i in 1..N) a$i[Walk];
(for i in 1..N) fair barb a$i;
check everytime inevitably barb a1;
"""


def counting(bench: Bench) -> Iterator[Row]:
    for family, size, pattern in PATTERNS:
        plain = explore(bench.model(family, size))
        commands = [plain, f"{plain} --count {shlex.quote(pattern)}", f"{plain} --layers"]
        alone, counted, layered = bench.race(commands, 2)
        states = alone[0].json()["states"]
        require(sum(layered[0].json()["layers"]) == states, f"the layers of {family} do not add up")
        for title, runs in [(f"`--count '{pattern}'`", counted), ("`--layers`", layered)]:
            sides = {"with": runs, "without": alone}
            yield compared(f"{family} {size}, {title}", states, sides, 2, at_most=True)


def fairness(bench: Bench) -> Iterator[Row]:
    model = bench.write("walkers.amb", WALKERS)
    for agents in [12, 14, 16, 18]:
        (runs,) = bench.race([f"ambit check {model} -D N={agents} --threads 1"], 1)
        transitions = agents << agents
        each = rounded(1e9 * median(runs) / transitions)
        yield [str(agents), f"{transitions:,}", spread(runs), each]


def symbolic(bench: Bench) -> Iterator[Row]:
    bench.write("crowd.amb", "(for i in 1..200) a$i[in room.out room] | room[]")
    formula = "'room[(atmost 2) T] | T'"
    mutex = shlex.quote(str(ROOT / "examples/fair-mutex.amb"))
    for title, command in [
        (f"200 agents, `everytime` of {formula}", f"check crowd.amb -f 'everytime ('{formula}')'"),
        (f"200 agents, `--count {formula}`", f"explore crowd.amb --count {formula}"),
        ("`examples/fair-mutex.amb` with 20 agents, all checks", f"check {mutex} -D N=20"),
        ("100 agents that walk fairly", "check walkers.amb -D N=100"),
    ]:
        (runs,) = bench.race([f"ambit {command} --space symbolic"], 1, exits=(0, 1))
        yield [title, spread(runs), met(median(runs) < 1)]


def measure(bench: Bench) -> str:
    return f"""# Counts, layers and fairness

Each run has one thread, and is timed from outside the process.

## Beside plain exploring

{table(HEADINGS, counting(bench))}
## Fairness in full mode

N agents walk in and out of a room, and each has a `fair` item. The check is
`everytime inevitably barb a1`.

{table(["N", "Transitions", "Time", "ns a transition"], fairness(bench))}
## Symbolic mode

{table(["Question", "Time", "Under 1 s"], symbolic(bench))}"""
