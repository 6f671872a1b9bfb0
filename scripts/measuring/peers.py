"""ambit beside Maude, SPIN and the hashing floor."""

import random
import re
from collections.abc import Iterator

from .bench import HEADINGS, ROOT, Bench, Row, Run, compared, explore, require, table

STORED = r"(\d+) states, stored"


def count(pattern: str, run: Run) -> int:
    found = re.search(pattern, run.output)
    return int(found[1]) if found else -1


def maude(bench: Bench, model: str) -> str:
    bench.run(f"ambit translate {model} --to maude > {model}.maude")
    return f"maude -no-banner {model}.maude"


def against_maude(bench: Bench) -> Iterator[Row]:
    for title, model, target in [
        ("couriers 8", bench.model("couriers", 8), 150),
        ("carriers 8", bench.model("carriers", 8), 80),
        ("walkers 7", bench.model("walkers", 7), 80),
        ("clients 6", bench.model("clients", 6), 60),
        ("readers 6", bench.model("readers", 6), 50),
        ("passengers 5", bench.model("passengers", 5), 20),
        ("QBF `io`, 17 variables", bench.model("random-qbf", 17, "io"), 150),
        ("QBF `blocks`, 17 variables", bench.model("random-qbf", 17, "blocks"), 60),
        ("QBF `mobile`, 15 variables", bench.model("random-qbf", 15, "mobile"), 100),
        ("crowd 40", bench.model("crowd", 40), 60),
        ("nest 6", bench.model("nest", 6), 10),
        ("doubling 10", bench.model("doubling", 10), 500),
    ]:
        # Maude takes minutes on these two.
        rounds = 1 if "17" in title else 3
        theirs, ours = bench.race([maude(bench, model), explore(model)], rounds)
        states = ours[0].json()["states"]
        require(count(r"states: (\d+)", theirs[0]) == states, f"Maude disagrees on {title}")
        yield compared(title, states, {"Maude": theirs, "ambit": ours}, target)


def compile_peer(bench: Bench, name: str, size: int) -> None:
    """Makes the program `name` from SPIN's model of a family."""
    bench.write("model.pml", (ROOT / f"scripts/peers/{name}.pml").read_text())
    bench.run(
        f"spin -DN={size} -a model.pml && gcc -O2 -DSAFETY -DNOREDUCE -DNOCLAIM -o {name} pan.c"
    )


def against_hand_coded(bench: Bench) -> Iterator[Row]:
    compile_peer(bench, "couriers", 9)
    compile_peer(bench, "philosophers", 15)
    bench.run(
        f"gcc -O2 -o floor {bench.write('floor.c', (ROOT / 'scripts/peers/floor.c').read_text())}"
    )
    commands = ["./couriers -E -w24", "./floor 9", explore(bench.model("couriers", 9))]
    spin, floor, ours = bench.race(commands, 5)
    states = ours[0].json()["states"]
    theirs = {count(STORED, spin[0]), count(r"(\d+) states", floor[0])}
    require(theirs == {states}, "SPIN or the floor disagrees on couriers 9")
    yield compared("couriers 9", states, {"SPIN": spin, "ambit": ours}, 10)
    yield compared("couriers 9", states, {"ambit": ours, "floor": floor}, 2, at_most=True)
    commands = ["./philosophers -E -m1000000 -w21", explore(bench.model("philosophers", 15))]
    spin, ours = bench.race(commands, 3)
    states = ours[0].json()["states"]
    require(count(STORED, spin[0]) == states, "SPIN disagrees on philosophers 15")
    yield compared("philosophers 15", states, {"SPIN": spin, "ambit": ours}, 1)


def against_twins(bench: Bench) -> Iterator[Row]:
    for family, twin, size, target in [
        ("walled-couriers", "couriers", 8, 1.3),
        ("deep-couriers", "couriers", 8, 1.3),
        ("private-couriers", "couriers", 8, 1.5),
        ("sessions", "clients", 6, 3),
    ]:
        own, other = bench.race([explore(bench.model(name, size)) for name in (family, twin)], 9)
        states = own[0].json()["states"]
        require(other[0].json()["states"] == states, f"{family} and {twin} disagree")
        yield compared(f"{family} {size}", states, {"it": own, twin: other}, target, at_most=True)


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
## Nested and private models against their flat and public twins

Our translation to Maude has no private names.

{table(HEADINGS, against_twins(bench))}
Maude and ambit also agree on each of 200 random models, with {cross_check(bench, 200):,} states in all.

## Commands

| Side | Command |
|---|---|
| ambit | `ambit gen FAMILY N > m.amb; ambit explore m.amb --threads 1 --json` |
| Maude {maude_version} | `ambit translate m.amb --to maude > m.maude; maude -no-banner m.maude` |
| {others[0]} | `spin -DN=9 -a couriers.pml; gcc -O2 -DSAFETY -DNOREDUCE -DNOCLAIM -o pan pan.c; ./pan -E -w24` |
| the same, on philosophers | `spin -DN=15 -a philosophers.pml`, the same `gcc`, and `./pan -E -m1000000 -w21` |
| floor, {others[1]} | `gcc -O2 -o floor floor.c; ./floor 9` |

SPIN's models and the floor are in `scripts/peers`. Each is coded by hand for one family, and its
compile time is not counted. A QBF is `ambit gen random-qbf N | ambit qbf - --emit --encoding E`.
"""
