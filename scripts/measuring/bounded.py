"""Bounded mode against full mode, and its time against its memory."""

from collections.abc import Iterator
from typing import Any

from .bench import ROOT, Bench, Row, Run, met, require, rounded, table
from .plot import Point, chart

EXITS = (0, 1, 3, 10, 20)
ANSWER = ["status", "states", "transitions", "terminal", "result", "checks"]
MEBIBYTES = [16, 20, 24, 32, 48, 64, 128, 256, 512]
PATIENCE_SECONDS = 20


def answer(run: Run) -> list[Any]:
    return [run.json().get(key) for key in ANSWER]


def quickest(bench: Bench, command: str) -> Run:
    """Of as many runs as start within a second."""
    return min(bench.race([f"ambit {command} --json"], 1, EXITS)[0], key=lambda run: run.seconds)


def against_full(bench: Bench, command: str, target: int | None) -> Row:
    full, bounded = runs = [quickest(bench, f"{command} --space {x}") for x in ["full", "bounded"]]
    require(answer(full) == answer(bounded), f"the modes disagree on {command}")
    ratio = bounded.seconds / full.seconds
    return [
        f"`{command}`",
        *(rounded(figure) for run in runs for figure in (run.seconds, run.mebibytes())),
        "yes" if bounded.json()["bounded"]["fitted"] else "no",
        f"{ratio:.2f}×",
        "" if target is None else f"≤ {target}×",
        met(bounded.mebibytes() <= 64 and (target is None or ratio <= target)),
    ]


def parity(bench: Bench, size: int) -> str:
    return bench.write(f"parity-{size}.qdimacs", bench.run(f"ambit gen parity-true {size}").output)


def targets(bench: Bench) -> Iterator[Row]:
    variables = [f"x{index}" for index in range(7)]
    binders = "".join(f"exists {name}. " for name in variables)
    tower = "[".join(variables) + "[" + "]" * len(variables)
    bench.write(
        "names.amb", f"system a[] | b[] | c[] | d[] | e[] | f[]; check {binders}{{{tower}}};"
    )
    bench.run(
        f"(cat {bench.model('doubling', 18)}; echo '| b[in z.out z] | z[]') > doubling-18-z.amb"
    )
    for command, target in [
        ("check names.amb", None),
        (f"check {bench.model('couriers', 6)} -f 'everytime sometime stuck'", 3),
        (f"explore {bench.model('couriers', 9)}", 3),
        *((f"qbf {parity(bench, size)} --encoding io", 10) for size in [8, 10, 12, 14]),
        (f"qbf {parity(bench, 14)} --encoding blocks", None),
        (f"explore {bench.model('doubling', 20)}", 5),
        (f"check {bench.model('doubling', 21)} -f 'sometime stuck'", 2),
        (f"check {bench.model('doubling', 22)} -f 'sometime stuck'", 5),
        ("check doubling-18-z.amb -f 'everytime barb z'", 30),
        (f"qbf {bench.universal(22)} --encoding mobile", 10),
    ]:
        yield against_full(bench, command, target)


def traces(bench: Bench) -> Iterator[Row]:
    for size in [8, 10, 12]:
        command = f"ambit check {bench.model('doubling', size)} -f 'sometime stuck' --trace --json"
        flags = ["", "--batch 1"]
        runs = [bench.run(f"{command} --space bounded {batch}").json() for batch in flags]
        counts = [len(runs[0]["checks"][0]["trace"]), *(run["bounded"]["steps"] for run in runs)]
        yield [f"doubling {size}", *(f"{count:,}" for count in counts)]


def curve(bench: Bench, command: str) -> list[Point]:
    expected, points = answer(quickest(bench, command)), []
    for size in MEBIBYTES:
        limits = f"--max-memory {size}MiB --timeout {PATIENCE_SECONDS}s"
        run = quickest(bench, f"{command} --space bounded {limits}")
        is_cut_off = run.json()["status"] == "time-limit"
        require(is_cut_off or answer(run) == expected, f"the modes disagree on {command} {limits}")
        points.append(Point(size, run.seconds, is_cut_off))
    return points


def time_against_memory(bench: Bench) -> str:
    commands = {
        "deep": f"check {bench.model('doubling', 20)} -f 'sometime stuck'",
        "wide": f"explore {bench.model('crowd', 80)}",
        "nested": f"qbf {parity(bench, 12)} --encoding io",
    }
    curves = {f"{kind}: {command}": curve(bench, command) for kind, command in commands.items()}
    plot = chart("--max-memory, in MiB", "seconds", curves)
    (ROOT / "results/bounded.svg").write_text(plot, encoding="utf-8")

    def cell(point: Point) -> str:
        return f"over {PATIENCE_SECONDS}" if point.is_lower_bound else rounded(point.y)

    rows = ([kind, *map(cell, line)] for kind, line in zip(commands, curves.values(), strict=True))
    return table(["Seconds, by MiB", *map(str, MEBIBYTES)], rows)


def measure(bench: Bench) -> str:
    modes = ["Full s", "Full MiB", "Bounded s", "Bounded MiB", "Fitted"]
    return f"""# Bounded against full mode

On all cores, with the default 64 MiB for bounded mode, which every row must keep to. The answers agree. A
time is the best of the runs that start within one second. `names.amb` has six names and seven nested
`exists`. A universal formula has the clauses (x ¬x), so every assignment must be visited.

{table(["Run", *modes, "Time ratio", "Target", ""], targets(bench))}
## Time against memory

![Time against memory for a deep graph, a wide graph and a nested formula](bounded.svg)

A hollow point was cut off. There the widest layer does not fit, and Savitch's recursion does the work.

{time_against_memory(bench)}
## Steps computed for a trace

{table(["`sometime stuck`", "States in the trace", "Steps", "With `--batch 1`"], traces(bench))}"""
