"""Bounded mode against full mode."""

from collections.abc import Iterator
from typing import Any

from .bench import Bench, Run, met, require, rounded, table

EXITS = (0, 10, 20)
ANSWER = ["status", "states", "transitions", "terminal", "result", "checks"]


def both_modes(bench: Bench, command: str) -> tuple[Run, Run]:
    full, bounded = (
        bench.run(f"ambit {command} --space {space} --json", EXITS) for space in ["full", "bounded"]
    )
    answers: list[list[Any]] = [[run.json().get(key) for key in ANSWER] for run in (full, bounded)]
    require(answers[0] == answers[1], f"the modes disagree on {command}")
    return full, bounded


def figures(runs: tuple[Run, Run]) -> list[str]:
    return [rounded(figure) for run in runs for figure in (run.seconds, run.mebibytes())]


def targets(bench: Bench) -> Iterator[list[str]]:
    bench.run(
        f"(cat {bench.model('doubling', 18)}; echo '| b[in z.out z] | z[]') > doubling-18-z.amb"
    )
    for command, target in [
        (f"check {bench.model('doubling', 22)} -f 'sometime stuck'", 5),
        (f"qbf {bench.universal(22)} --encoding mobile", 10),
        ("check doubling-18-z.amb -f 'everytime barb z'", 30),
        (f"explore {bench.model('couriers', 9)}", 30),
    ]:
        full, bounded = runs = both_modes(bench, command)
        ratio = bounded.seconds / full.seconds
        verdict = met(ratio <= target and bounded.mebibytes() <= 64)
        yield [f"`{command}`", *figures(runs), f"{ratio:.2f}×", f"≤ {target}×, 64 MiB", verdict]


def growth(bench: Bench) -> Iterator[list[str]]:
    commands = [
        (
            f"doubling {size}, `sometime stuck`",
            f"check {bench.model('doubling', size)} -f 'sometime stuck'",
        )
        for size in [10, 14, 16, 18, 20]
    ]
    for encoding, sizes in {"logic": [12, 16, 20], "mobile": [12, 16, 18, 20]}.items():
        for size in sizes:
            command = f"qbf {bench.universal(size)} --encoding {encoding}"
            commands.append((f"`{encoding}`, {size} universal variables", command))
    for encoding, sizes in {"io": [4, 6, 7, 8], "blocks": [4, 6, 8, 10]}.items():
        for size in sizes:
            bench.run(f"ambit gen parity-true {size} > parity-{size}.qdimacs")
            command = f"qbf parity-{size}.qdimacs --encoding {encoding}"
            commands.append((f"`{encoding}`, parity-true {size}", command))
    for title, command in commands:
        runs = both_modes(bench, command)
        evidence = runs[1].json()["bounded"]
        yield [
            title,
            *figures(runs),
            f"{evidence['max_states_held']:,}",
            evidence["recursion_depth"],
        ]


def measure(bench: Bench) -> str:
    modes = ["Full s", "Full MiB", "Bounded s", "Bounded MiB"]
    return f"""# Bounded against full mode

One run each, on all cores, with the default 64 MiB for bounded mode. The answers agree. A universal
formula has the clauses (x ¬x), so it is true and every assignment must be visited.

{table(["Run", *modes, "Time ratio", "Target", ""], targets(bench))}
## Memory against N

{table(["Instance", *modes, "States held", "Depth"], growth(bench))}"""
