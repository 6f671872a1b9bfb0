"""ambit beside Maude, SPIN and the hashing floor, and its own scaling."""

import json
import random
import re
from collections.abc import Iterator

from .bench import ROOT, Bench, Run, median, met, require, rounded, spread, table

Row = list[str]
HEADINGS = ["Measure", "States", "Figures", "Ratio", "Target", ""]


def explore(model: str, threads: int = 1) -> str:
    return f"ambit explore {model} --threads {threads} --json"


def count(pattern: str, run: Run) -> int:
    found = re.search(pattern, run.output)
    return int(found[1]) if found else -1


def compared(
    title: str, states: int, sides: dict[str, list[Run]], target: float, at_most: bool = False
) -> Row:
    slower, faster = (median(runs) for runs in sides.values())
    ratio = slower / faster
    return [
        title,
        f"{states:,}",
        "; ".join(f"{name} {spread(runs)}" for name, runs in sides.items()),
        f"{rounded(ratio)}×",
        f"{'≤' if at_most else '≥'} {target}×",
        met(ratio <= target if at_most else ratio >= target),
    ]


def maude(bench: Bench, model: str) -> str:
    bench.run(f"ambit translate {model} --to maude > {model}.maude")
    return f"maude -no-banner {model}.maude"


def against_maude(bench: Bench) -> Iterator[Row]:
    for title, model, target in [
        ("couriers 8", bench.model("couriers", 8), 40),
        ("QBF `mobile`, 15 variables", bench.model("random-qbf", 15, "mobile"), 40),
        ("crowd 40", bench.model("crowd", 40), 20),
        ("nest 6", bench.model("nest", 6), 10),
        ("doubling 10", bench.model("doubling", 10), 500),
    ]:
        theirs, ours = bench.race([maude(bench, model), explore(model)], 3)
        states = ours[0].json()["states"]
        require(count(r"states: (\d+)", theirs[0]) == states, f"Maude disagrees on {title}")
        yield compared(title, states, {"Maude": theirs, "ambit": ours}, target)


def against_hand_coded(bench: Bench) -> Iterator[Row]:
    for name in ["couriers.pml", "floor.c"]:
        bench.write(name, (ROOT / "scripts/peers" / name).read_text())
    bench.run("spin -DN=9 -a couriers.pml && gcc -O2 -DSAFETY -DNOREDUCE -DNOCLAIM -o pan pan.c")
    bench.run("gcc -O2 -o floor floor.c")
    commands = ["./pan -E -w24", "./floor 9", explore(bench.model("couriers", 9))]
    spin, floor, ours = bench.race(commands, 5)
    states = ours[0].json()["states"]
    theirs = {count(r"(\d+) states, stored", spin[0]), count(r"(\d+) states", floor[0])}
    require(theirs == {states}, "SPIN or the floor disagrees on couriers 9")
    yield compared("couriers 9", states, {"SPIN": spin, "ambit": ours}, 4)
    yield compared("couriers 9", states, {"ambit": ours, "floor": floor}, 5, at_most=True)


def scaling(bench: Bench) -> Iterator[Row]:
    for title, model, rounds in [
        ("couriers 9", bench.model("couriers", 9), 5),
        ("QBF `mobile`, 19 variables", bench.model("random-qbf", 19, "mobile"), 7),
        ("nest 7", bench.model("nest", 7), 3),
    ]:
        one, two = bench.race([explore(model, 1), explore(model, 2)], rounds)
        states = {run.json()["states"] for run in one + two}
        require(len(states) == 1, f"the threads disagree on {title}")
        yield compared(title, states.pop(), {"1 thread": one, "2 threads": two}, 1.7)


def checking(bench: Bench) -> Iterator[Row]:
    bench.run("ambit gen random-qbf 20 > random.qdimacs")
    for title, file in [("random", "random.qdimacs"), ("all universal", bench.universal(20))]:
        bench.run(f"ambit qbf {file} --emit > encoded.amb")
        commands = [f"ambit qbf {file} --threads 1", explore("encoded.amb")]
        qbf, whole = bench.race(commands, 3, exits=(0, 10, 20))
        sides = {"`qbf`": qbf, "`explore`": whole}
        yield compared(f"20 variables, {title}", whole[0].json()["states"], sides, 3, at_most=True)


def growth(bench: Bench) -> Iterator[Row]:
    small, large = bench.race([explore(bench.model("couriers", size)) for size in (8, 10)], 3)
    each = [1e9 * median(runs) / runs[0].json()["transitions"] for runs in (small, large)]
    ratio = each[1] / each[0]
    figures = f"{each[1]:.0f} ns against {each[0]:.0f} ns"
    yield [
        "a transition, couriers 10 against 8",
        f"{figures}: {ratio:.2f}×",
        "≤ 1.5×",
        met(ratio <= 1.5),
    ]
    qbf = explore(bench.model("random-qbf", 20, "mobile"))
    for title, run, target in [
        ("couriers 10", large[0], 32),
        ("couriers 10, 2 threads", bench.run(explore("couriers-10.amb", 2)), 32),
        ("QBF `mobile`, 20 variables", bench.run(qbf), 48),
    ]:
        size = run.json()["peak_memory_bytes"] / run.json()["states"]
        yield [f"memory, {title}", f"{size:.1f} bytes a state", f"≤ {target}", met(size <= target)]
    trivial = f"ambit explore {bench.write('nil.amb', '0')} --json"
    bench.run(f"hyperfine -N --warmup 5 --runs 200 --export-json start.json '{trivial}'")
    start = json.loads((bench.folder / "start.json").read_text())["results"][0]["median"] * 1000
    memory = bench.run(trivial).mebibytes()
    figures = f"{start:.1f} ms, {memory:.1f} MiB"
    yield ["start-up", figures, "≤ 5 ms, 16 MiB", met(start <= 5 and memory <= 16)]
    largest = bench.run(explore(bench.model("couriers", 11), 2))
    figures = (
        f"{largest.json()['states']:,} states, {spread([largest])}, {largest.mebibytes():.0f} MiB"
    )
    yield ["couriers 11, 2 threads", figures, "5^11 states", met(largest.json()["states"] == 5**11)]


def random_process(rng: random.Random, depth: int, names: list[str]) -> str:
    def part() -> str:
        name, other = rng.choice(names), rng.choice(names)
        bound = f"x{len(names)}"
        match rng.randrange(8):
            case 0:
                return f"({bound}).{random_process(rng, depth - 1, [*names, bound, bound])}"
            case 1:
                return f"<{rng.choice([name, f'in {name}', f'out {name}.in {other}', 'eps'])}>"
            case 2 | 3 | 4:
                action = rng.choice([f"in {name}", f"in {name}", f"out {name}", f"open {name}"])
                return f"{action}.{random_process(rng, depth - 1, names)}"
            case _:
                return f"{name}[{random_process(rng, depth - 1, names)}]"

    parts = [part() for _ in range(rng.randint(1, 1 + depth))] if depth > 0 else ["0"]
    return f"({' | '.join(parts)})"


def cross_check(bench: Bench, models: int) -> int:
    """Gives the number of states on which Maude and ambit agreed."""
    total = 0
    for seed in range(models):
        rng = random.Random(seed)
        text = " | ".join(random_process(rng, 3, ["a", "b"]) for _ in range(2))
        ours = bench.run(explore(bench.write("random.amb", text))).json()["states"]
        theirs = count(r"states: (\d+)", bench.run(maude(bench, "random.amb")))
        require(ours == theirs, f"Maude counts {theirs} states and ambit {ours} in {text}")
        total += ours
    return total


def measure(bench: Bench) -> str:
    tools = ["maude --version", "spin -V", "gcc --version"]
    maude_version, *others = (bench.run(tool).output.splitlines()[0] for tool in tools)
    return f"""# Beside Maude and SPIN

Times are wall-clock medians with their range, from outside the process. The two sides of a ratio
took turns of at least a second, repeating as needed, and their state counts agree.
[profiles.md](profiles.md) explains the misses.

## One thread against a peer

{table(HEADINGS, [*against_maude(bench), *against_hand_coded(bench)])}
## Two threads against one

{table(HEADINGS, scaling(bench))}
## Deciding a QBF against exploring its whole graph

{table(HEADINGS, checking(bench))}
## Growth, memory and start-up

{table(["Measure", "Figures", "Target", ""], growth(bench))}
Maude and ambit also agree on each of 200 random models, with {cross_check(bench, 200):,} states in all.

## Commands

| Side | Command |
|---|---|
| ambit | `ambit gen FAMILY N > m.amb; ambit explore m.amb --threads 1 --json` |
| Maude {maude_version} | `ambit translate m.amb --to maude > m.maude; maude -no-banner m.maude` |
| {others[0]} | `spin -DN=9 -a couriers.pml; gcc -O2 -DSAFETY -DNOREDUCE -DNOCLAIM -o pan pan.c; ./pan -E -w24` |
| floor, {others[1]} | `gcc -O2 -o floor floor.c; ./floor 9` |

SPIN's model and the floor are in `scripts/peers`. Both are coded by hand for couriers alone, and
their compile time is not counted.
"""
