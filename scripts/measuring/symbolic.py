"""Symbolic mode beside Maude, Storm and full mode."""

import math
import os
import random
import sys
from collections.abc import Iterator

from .bench import Bench, Row, Run, explore, median, met, require, rounded, spread, table
from .peers import maude

LIMITS = "--space symbolic --max-memory 2GiB --timeout 120s --json"
STORM = """
import sys, time, stormpy
program = stormpy.parse_prism_program(sys.argv[1])
started = time.process_time()
model = stormpy.build_symbolic_model(program)
print(model.nr_states, time.process_time() - started, stormpy.__version__)
"""


def symbolic(model: str, command: str = "explore") -> str:
    return f"ambit {command} {model} {LIMITS}"


def magnitude(count: int) -> str:
    digits = str(count)
    return f"{count:,}" if len(digits) < 13 else f"{digits[0]}.{digits[1:3]}·10^{len(digits) - 1}"


def shuffled(process: str, rng: random.Random) -> str:
    """The same process, with the parts at its top and in each ambient in another order."""
    parts, depth, start = [], 0, 0
    for index, letter in enumerate(process + "|"):
        depth += (letter in "([") - (letter in ")]")
        if letter == "|" and depth == 0:
            name, bracket, inside = process[start:index].strip().partition("[")
            is_ambient = bracket and name.isalnum()
            parts.append(
                f"{name}[{shuffled(inside[:-1], rng)}]" if is_ambient else name + bracket + inside
            )
            start = index + 1
    rng.shuffle(parts)
    return " | ".join(parts)


def shuffled_model(bench: Bench, model: str) -> str:
    definitions, word, rest = (bench.folder / model).read_text().rpartition("system")
    process = shuffled(rest.partition(";")[0], random.Random(1))
    return bench.write(f"shuffled-{model}", f"{definitions}{word} {process}{';' if word else ''}")


def philosophers(count: int) -> int:
    first, second = 2, 2
    for _ in range(count):
        first, second = second, 2 * second + first
    return first


def judged(runs: list[Run], seconds: float) -> str:
    return met(median(runs) < seconds and all(run.mebibytes() < 2048 for run in runs))


def counts(bench: Bench, seconds: float) -> Iterator[Row]:
    for title, model, states in [
        ("couriers 1,000", bench.model("couriers", 1000), 5**1000),
        ("the same in six ambients", bench.model("deep-couriers", 1000), 5**1000),
        ("the same with private rooms", bench.model("private-couriers", 1000), 5**1000),
        ("handshakes 200", bench.model("handshakes", 200), 5**200),
        ("philosophers 1,000", bench.model("philosophers", 1000), philosophers(1000)),
        ("crowd 200", bench.model("crowd", 200), math.comb(204, 4)),
        ("QBF `mobile`, 200 variables", bench.model("random-qbf", 200, "mobile"), 3 * 2**201 - 5),
        ("walkers 100", bench.model("walkers", 100), 7**100),
        ("clients 40", bench.model("clients", 40), 9**40),
        ("sessions 40", bench.model("sessions", 40), 9**40),
    ]:
        plain, mixed = bench.race([symbolic(model), symbolic(shuffled_model(bench, model))], 2)
        require(
            {plain[0].json()["states"], mixed[0].json()["states"]} == {states}, f"{title} is wrong"
        )
        verdict = met(judged(plain, seconds) == judged(mixed, seconds) == "met")
        memory = rounded(plain[0].mebibytes())
        yield [title, magnitude(states), spread(plain), spread(mixed), memory, verdict]


def checks(bench: Bench) -> Iterator[Row]:
    table_of_200, couriers = bench.model("philosophers", 200), bench.model("couriers", 1000)
    apart = "everytime (all i in 1..200) not (barb eats$i and barb eats$(i % 200 + 1))"
    for title, arguments, result in [
        ("philosophers 200 can deadlock", table_of_200, "holds"),
        ("the same, with its trace of 200 steps", f"{table_of_200} --trace", "holds"),
        ("their neighbours never eat together", f"{table_of_200} -f '{apart}'", "holds"),
        ("couriers 1,000 are `inevitably stuck`", f"{couriers} -f 'inevitably stuck'", "holds"),
        ("QBF parity 30", bench.model("parity", 30, "mobile"), "fails"),
        ("QBF equality 16", bench.model("equality", 16, "mobile"), "fails"),
        ("QBF kbkf 10", bench.model("kbkf", 10, "mobile"), "fails"),
    ]:
        (runs,) = bench.race([symbolic(arguments, "check")], 2, exits=(0, 1))
        require(runs[0].json()["checks"][0]["result"] == result, f"{title} is wrong")
        yield [title, result, spread(runs), rounded(runs[0].mebibytes())]


def beside_storm(bench: Bench, size: int) -> tuple[Row, str]:
    module = "module a{0}\n  x{0} : [0..4] init 0;\n  [] x{0} < 4 -> (x{0}'=x{0}+1);\nendmodule\n"
    prism = bench.write("couriers.prism", "mdp\n" + "".join(map(module.format, range(size))))
    python = os.environ.get("STORM_PYTHON", sys.executable)
    storm = f"{python} {bench.write('storm.py', STORM)} {prism} | tail -n 1"
    theirs, ours = bench.race([storm, symbolic(bench.model("couriers", size))], 3)
    require(ours[0].json()["states"] == 5**size, f"couriers {size} is wrong")
    states, _, version = theirs[0].output.split()
    building = sorted(float(run.output.split()[1]) for run in theirs)[len(theirs) // 2]
    ratio = building / median(ours)
    count = "exact" if int(states) == 5**size else f"wrong: {magnitude(int(states))}"
    target = met(ratio >= 100) if size == 100 else ""
    return [
        str(size),
        f"{rounded(building)} s",
        count,
        spread(ours),
        f"{rounded(ratio)}×",
        target,
    ], version


def beside_full_mode(bench: Bench) -> Iterator[Row]:
    for title, model in [
        ("couriers 9", bench.model("couriers", 9)),
        ("readers 7", bench.model("readers", 7)),
        ("passengers 6", bench.model("passengers", 6)),
        ("QBF `io`, 12 variables", bench.model("random-qbf", 12, "io")),
        ("doubling 16", bench.model("doubling", 16)),
        ("nest 6", bench.model("nest", 6)),
    ]:
        full, ours = bench.race([explore(model), symbolic(model)], 2)
        figures = [
            [runs[0].json()[count] for count in ("states", "transitions", "terminal")]
            for runs in (full, ours)
        ]
        require(figures[0] == figures[1], f"the two modes disagree on {title}")
        sides = [f"{spread(runs)}, {rounded(runs[0].mebibytes())} MiB" for runs in (full, ours)]
        yield [title, magnitude(figures[0][0]), *sides, f"{rounded(median(ours) / median(full))}×"]


def measure(bench: Bench) -> str:
    (yardstick,) = bench.race([maude(bench, bench.model("couriers", 8))], 3)
    storm = [beside_storm(bench, size) for size in (11, 25, 100)]
    return f"""# Symbolic mode

Each run is `{symbolic("m.amb")}`, or the same `check`, on one thread.
Times are wall-clock medians with their range, from outside the process.

## Counts

Each count equals its closed form to the last digit. The target is under 2 GiB, and less time than Maude
takes on the 390,625 states of couriers 8: {spread(yardstick)} in this run. A shuffled model has the parts at its
top and in each ambient in a random order.

{table(["Model", "States", "Time", "Shuffled", "MiB", ""], counts(bench, median(yardstick)))}
## Checks

{table(["Check", "Verdict", "Time", "MiB"], checks(bench))}
## Beside Storm

Storm (stormpy {storm[0][1]}) builds a symbolic model of couriers, coded by hand in PRISM as one counter from 0 to 4
for each agent. Its time is the CPU time of `build_symbolic_model` alone. The target is 100× at N = 100. Its count
is the `nr_states` of that model.

{table(["N", "Storm", "Its count", "ambit", "Ratio", ""], (row for row, _ in storm))}
## Where it loses

Beside full mode on one thread, with the same three counts. The mode gains nothing where few parts recur, and pays
for a place for each.

{table(["Model", "States", "Full", "Symbolic", "Symbolic ÷ full"], beside_full_mode(bench))}"""
