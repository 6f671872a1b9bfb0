"""How ambit's time and memory grow with threads, states and formulas."""

import json
from collections.abc import Iterator

from .bench import HEADINGS, Bench, Row, compared, explore, median, met, require, spread, table

Instance = tuple[str, int] | tuple[str, int, str]


def title_of(instance: Instance) -> str:
    if len(instance) == 3:
        return f"QBF `{instance[2]}`, {instance[1]} variables"
    return f"{instance[0]} {instance[1]}"


def threads(bench: Bench) -> Iterator[Row]:
    instances: list[Instance] = [
        ("couriers", 10),
        ("deep-couriers", 10),
        ("private-couriers", 10),
        ("carriers", 10),
        ("walkers", 9),
        ("clients", 7),
        ("sessions", 7),
        ("readers", 7),
        ("passengers", 7),
        ("random-qbf", 19, "io"),
        ("random-qbf", 19, "blocks"),
        ("random-qbf", 23, "mobile"),
        ("crowd", 100),
        ("nest", 7),
    ]
    for instance in instances:
        model = bench.model(*instance)
        side_by_side = f"{explore(model)} & {explore(model)}; wait"
        one, two, both = bench.race([explore(model, 1), explore(model, 2), side_by_side], 3)
        states = {run.json()["states"] for run in one + two}
        require(len(states) == 1, f"the threads disagree on {instance}")
        row = compared(title_of(instance), states.pop(), {"1 thread": one, "2 threads": two}, 1.7)
        yield [*row, f"{2 * median(one) / median(both):.2f}×"]


def outputs(bench: Bench) -> Iterator[Row]:
    small, large = bench.model("couriers", 7), bench.model("couriers", 9)
    other = bench.write("other.amb", (bench.folder / large).read_text().replace("out s", "0", 1))
    for title, states, command in [
        (
            "`--trace`, couriers 9",
            5**9,
            f"ambit check --threads THREADS {large} -f 'sometime stuck' --trace",
        ),
        (
            "`--graph`, couriers 7",
            5**7,
            f"ambit explore --threads THREADS {small} --graph g.dot >&2; cksum g.dot",
        ),
        (
            "`equiv`, couriers 9",
            5**9,
            f"ambit equiv --threads THREADS {large} {other} --relation barbed",
        ),
    ]:
        one, two = bench.race(
            [command.replace("THREADS", str(count)) for count in (1, 2)], 3, (0, 1)
        )
        require(len({run.output for run in one + two}) == 1, f"the threads disagree on {title}")
        yield compared(title, states, {"1 thread": one, "2 threads": two}, 1)


def invariants(bench: Bench) -> Iterator[Row]:
    for family, size, pattern in [
        ("walled-couriers", 8, "w[r[a1[a2[T] | T] | T] | T]"),
        ("walkers", 7, "r0[r00[r000[a1[T] | a2[T] | T] | T] | T] | T"),
        ("sessions", 6, "server[reply[request[T] | T] | T] | T"),
        ("passengers", 5, "north[bus[p1[p2[T] | T] | T] | T] | T"),
        ("nest", 6, "a[a[t1[t2[T] | T] | T] | T] | T"),
    ]:
        model = bench.model(family, size)
        commands = [
            f"ambit check {model} -f 'everytime not ({pattern})' --threads 1",
            explore(model),
        ]
        check, whole = bench.race(commands, 3)
        title, sides = f"{family} {size}: `{pattern}`", {"`check`": check, "`explore`": whole}
        yield compared(title, whole[0].json()["states"], sides, 2, at_most=True)


def formulas(bench: Bench) -> Iterator[Row]:
    bench.run("ambit gen random-qbf 20 > random.qdimacs")
    for title, file in [("random", "random.qdimacs"), ("all universal", bench.universal(20))]:
        bench.run(f"ambit qbf {file} --emit > encoded.amb")
        commands = [f"ambit qbf {file} --threads 1", explore("encoded.amb")]
        qbf, whole = bench.race(commands, 3, exits=(0, 10, 20))
        sides = {"`qbf`": qbf, "`explore`": whole}
        yield compared(f"20 variables, {title}", whole[0].json()["states"], sides, 3, at_most=True)


def memory(bench: Bench) -> Iterator[Row]:
    targets: list[tuple[Instance, int]] = [
        (("couriers", 11), 8),
        (("deep-couriers", 11), 8),
        (("private-couriers", 11), 32),
        (("carriers", 11), 32),
        (("walkers", 9), 32),
        (("clients", 8), 32),
        (("sessions", 8), 32),
        (("readers", 8), 32),
        (("passengers", 8), 32),
        (("random-qbf", 21, "io"), 32),
        (("random-qbf", 21, "blocks"), 32),
        (("random-qbf", 21, "mobile"), 32),
        (("crowd", 125), 32),
        (("nest", 7), 100),
    ]
    for instance, target in targets:
        run = bench.run(f"{explore(bench.model(*instance), 2)} --max-memory 16GiB")
        states = run.json()["states"]
        each = run.json()["peak_memory_bytes"] / states
        figures = [f"{states:,}", spread([run]), f"{run.mebibytes():,.0f}", f"{each:,.1f}"]
        yield [title_of(instance), *figures, f"≤ {target}", met(each <= target)]


def growth(bench: Bench) -> Iterator[Row]:
    small, large = bench.race([explore(bench.model("couriers", size)) for size in (8, 10)], 3)
    each = [1e9 * median(runs) / runs[0].json()["transitions"] for runs in (small, large)]
    ratio = each[1] / each[0]
    figures = f"{each[1]:.0f} ns against {each[0]:.0f} ns: {ratio:.2f}×"
    yield ["a transition, couriers 10 against 8", figures, "≤ 1.5×", met(ratio <= 1.5)]
    run = bench.run(explore(bench.model("doubling", 22)))
    figures = f"{run.json()['states']:,} states, {spread([run])}, {run.mebibytes():.0f} MiB"
    yield ["doubling 22", figures, "≤ 400 MiB", met(run.mebibytes() <= 400)]
    trivial = f"ambit explore {bench.write('nil.amb', '0')} --json"
    bench.run(f"hyperfine -N --warmup 5 --runs 200 --export-json start.json '{trivial}'")
    start = json.loads((bench.folder / "start.json").read_text())["results"][0]["median"] * 1000
    size = bench.run(trivial).mebibytes()
    figures = f"{start:.1f} ms, {size:.1f} MiB"
    yield ["start-up", figures, "≤ 5 ms, 16 MiB", met(start <= 5 and size <= 16)]


def measure(bench: Bench) -> str:
    sizes = ["Model", "States", "Time", "MiB", "Bytes a state", "Target", ""]
    return f"""# Threads, formulas and memory

Times are wall-clock medians with their range, from outside the process. The two sides of a ratio
took turns of at least a second. [profiles.md](profiles.md) explains the misses.

## Two threads against one

The last column is what the machine's second core gives two processes that share nothing: twice the
time of one run, over that of two runs side by side.

{table([*HEADINGS, "Two processes"], threads(bench))}
These print the same bytes at each number of threads:

{table(HEADINGS, outputs(bench))}
## An invariant against exploring

Each is `everytime not (PATTERN)` on one thread. It holds, so every state is visited.

{table(HEADINGS, invariants(bench))}
## Deciding a QBF against exploring its whole graph

{table(HEADINGS, formulas(bench))}
## Peak memory, on two threads

{table(sizes, memory(bench))}
## Growth and start-up

{table(["Measure", "Figures", "Target", ""], growth(bench))}"""
