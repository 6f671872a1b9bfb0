"""How closely the limits hold, and what the largest inputs cost."""

import gzip
from collections.abc import Iterator

from .bench import Bench, met, rounded, table


def large_inputs(bench: Bench) -> Iterator[list[str]]:
    def models(scale: int) -> list[str]:
        return [
            "a[" * (1000 * scale) + "open b | b[]" + "]" * (1000 * scale),
            "a[" + "in b.out b." * (50_000 * scale) + "0] | b[]",
            "".join(f"n{index}[] | " for index in range(100_000 * scale)) + "open n7",
        ]

    titles = ["nesting 10,000 deep", "a million prefixes", "a million parts"]
    for title, tenth, whole in zip(titles, models(1), models(10), strict=True):
        runs = [
            bench.run(f"ambit explore {bench.write('m.amb', text)} --json")
            for text in (tenth, whole)
        ]
        yield [title, *(f"{rounded(run.seconds)} s, {run.mebibytes():.0f} MiB" for run in runs)]


def symmetric(bench: Bench) -> Iterator[list[str]]:
    names = ", ".join(f"n{index}" for index in range(30))
    ring = " | ".join(f"open n{index}.n{(index + 1) % 30}[]" for index in range(30))
    handshakes = " | ".join(["(new n)(n[] | open n.done[in hub])"] * 50)
    for title, text in [
        ("50 identical handshakes", handshakes),
        ("the same, all tied to one private name", f"(new hub)({handshakes})"),
        ("a ring of 30 private names", f"(new {names})({ring})"),
        ("the same, passing a token", f"(new {names})({ring} | n0[])"),
    ]:
        run = bench.run(f"ambit explore {bench.write('m.amb', text)} --json")
        yield [title, run.json()["states"], rounded(run.seconds), met(run.seconds < 1)]


def hubs(bench: Bench) -> Iterator[list[str]]:
    def copies(count: int) -> str:
        return f"(new k)({' | '.join(['(new n) n[k[]]'] * count)})"

    def ring(length: int) -> str:
        edges = " | ".join(f"<h, n{index}, n{(index + 1) % length}>" for index in range(length))
        return f"(new {', '.join(f'n{index}' for index in range(length))})({edges})"

    def rings(longest: int) -> str:
        return f"(new h)({' | '.join(map(ring, range(2, longest + 1)))})"

    for title, make, sizes in [
        ("N copies of `(new n) n[k[]]`", copies, [1000, 10_000, 100_000]),
        ("directed rings of lengths 2 to N", rings, [10, 40, 160]),
    ]:
        runs = (bench.run(f"ambit explore {bench.write('m.amb', make(size))}") for size in sizes)
        yield [
            title,
            *(f"{size:,}: {rounded(run.seconds)} s" for size, run in zip(sizes, runs, strict=True)),
        ]


def refusals(bench: Bench) -> Iterator[list[str]]:
    (bench.folder / "bomb.gz").write_bytes(gzip.compress(b" " * (1 << 20)) * 4096)
    macros = "".join(f"def P{level + 1} = P{level} | a[P{level}];" for level in range(60))
    for title, file in [
        ("a million brackets deep", bench.write("deep.amb", "a[" * 1_000_000)),
        ("an endless file", "/dev/zero"),
        ("4 GiB once unpacked", "bomb.gz"),
        (
            "macros that expand to 2^60",
            bench.write("macros.amb", f"def P0 = 0; {macros} system P60"),
        ),
    ]:
        seconds = bench.run(f"ambit explore {file}", exits=(2,)).seconds
        yield [title, rounded(seconds), met(seconds < 1)]


def stops(bench: Bench) -> Iterator[list[str]]:
    parts = bench.write("parts.amb", " | ".join(f"n{index}[]" for index in range(60)))
    long = bench.write("long.amb", "in a." * 10_000_000 + "0")
    couriers, nest = bench.model("couriers", 16), bench.model("nest", 9)
    quantifiers = "".join(f"forall x{index}. " for index in range(12))
    for title, command in [
        ("exploring", f"explore {couriers}"),
        ("exploring, naive", f"explore {couriers} --repr naive"),
        ("exploring, bounded", f"explore {couriers} --space bounded"),
        ("parsing 50 MB", f"explore {long}"),
        ("splits", f"check {parts} -f 'next T | next T'"),
        ("quantifiers", f"check {parts} -f '{quantifiers}x0 = x0'"),
    ]:
        late = bench.run(f"ambit {command} --timeout 1s", exits=(3,)).seconds - 1
        yield [f"`--timeout 1s`, {title}", f"{late:+.2f} s", met(late < 0.5)]
    for limit in [64, 1024]:
        for title, command in [
            ("readers", bench.model("readers", 10)),
            ("nest", nest),
            ("couriers, naive", f"{couriers} --repr naive"),
            ("parsing 50 MB", long),
        ]:
            run = bench.run(f"ambit explore {command} --max-memory {limit}MiB --json", exits=(3,))
            over = run.mebibytes() / limit - 1
            yield [f"`--max-memory {limit}MiB`, {title}", f"{over:+.1%}", met(over <= 0.1)]


def measure(bench: Bench) -> str:
    return f"""# Limits

One run each of `ambit explore` or `ambit check`, on all cores.

## Large inputs

{table(["Input", "A tenth of it", "All of it"], large_inputs(bench))}
## Symmetric private names, in under a second

{table(["Model", "States", "Seconds", ""], symmetric(bench))}
## One state whose private names all hang on one private hub

{table(["Model", "Small N", "Larger", "Largest"], hubs(bench))}
## Refusals, in under a second

{table(["Input", "Seconds", ""], refusals(bench))}
## Stopping within half a second, and within 10% of the memory

{table(["Limit", "Overshoot", ""], stops(bench))}"""
