"""Checkpoints, and one search across processes on loopback."""

import statistics
from dataclasses import dataclass

from .bench import Bench, Row, Run, explore, median, met, require, rounded, table

ROUNDS = 2
# The target for memory is for models that take this much alone.
LARGE_MEBIBYTES = 500
COUNTS = ("states", "transitions", "terminal")
MACHINES, STATES, BYTES_A_SECOND = 64, 10**12, 10e9 / 8


@dataclass
class Subject:
    title: str
    model: str
    alone: list[Run]
    # By the number of processes: the runs, and the highest peak of any rank, in MiB.
    together: dict[int, tuple[list[Run], float]]

    def bytes_a_state(self, processes: int) -> float:
        fields = self.together[processes][0][0].json()
        return float(fields["bytes_sent"] / fields["states"])


def counts(run: Run) -> list[int]:
    return [run.json()[count] for count in COUNTS]


def across(command: str, processes: int, meanwhile: str = "") -> str:
    """Leaves each rank's peak, in KiB, in a file."""
    ranks = (
        f"env time -f %M -o peak-{rank} {command} --cluster job --listen 127.0.0.1 "
        f"--rank {rank}/{processes} & "
        for rank in range(processes)
    )
    return f"rm -f peak-*; {''.join(ranks)} {meanwhile} wait"


def highest_peak(bench: Bench) -> float:
    return max(int(file.read_text().split()[-1]) for file in bench.folder.glob("peak-*")) / 1024


def subject(bench: Bench, title: str, model: str) -> Subject:
    command = explore(model)
    alone, on_two = bench.race([command, across(command, 2)], ROUNDS)
    together = {2: (on_two, highest_peak(bench))}
    together[4] = ([bench.run(across(command, 4))], highest_peak(bench))
    for runs, _ in together.values():
        require(counts(runs[0]) == counts(alone[0]), f"a cluster miscounts {title}")
    return Subject(title, model, alone, together)


def checkpoint(bench: Bench, one: Subject) -> Row:
    command = f"{explore(one.model)} --checkpoint saved"
    most = one.alone[0].json()["states"] * 9 // 10
    first = bench.run(f"rm -rf saved; {command} --max-states {most}", exits=(3,)).json()
    size = sum(file.stat().st_size for file in (bench.folder / "saved").iterdir())
    second = bench.run(command)
    require(counts(second) == counts(one.alone[0]), f"a checkpoint miscounts {one.title}")
    search = first["seconds"] - first["save_seconds"]
    shares = [first["save_seconds"] / search, second.json()["load_seconds"] / search]
    judged = [f"{share:.0%} {met(share <= 0.2)}" for share in shares]
    return [one.title, f"{rounded(search)} s", rounded(size / first["states"]), *judged]


def speed(one: Subject) -> Row:
    alone, on_two = median(one.alone), median(one.together[2][0])
    return [
        one.title,
        f"{one.alone[0].json()['states']:,}",
        f"{rounded(alone)} s",
        f"{rounded(on_two)} s",
        f"{rounded(on_two / alone)}×",
        met(on_two <= alone),
        *(rounded(one.bytes_a_state(processes)) for processes in (2, 4)),
    ]


def memory(one: Subject) -> Row:
    alone, row = one.alone[0].mebibytes(), [one.title]
    for processes, target in [(2, 0.65), (4, 0.4)]:
        share = one.together[processes][1] / alone
        has_target = alone > LARGE_MEBIBYTES
        row.append(f"{share:.0%} {met(share <= target) if has_target else ''}".strip())
    return [*row, rounded(alone)]


def within_a_limit(bench: Bench, one: Subject) -> str:
    limit = round(0.7 * one.alone[0].mebibytes())
    command = f"{explore(one.model)} --max-memory {limit}MiB"
    alone = bench.run(command, exits=(3,)).json()["status"]
    on_four = bench.run(across(command, 4)).json()["status"]
    return f"With `--max-memory {limit}MiB`, {one.title} is `{alone}` alone, and `{on_four}` on 4."


def with_a_slow_peer(bench: Bench) -> str:
    command = explore(bench.model("couriers", 10))
    hobble = (
        "sleep 0.2; while pkill -STOP -P $!; do sleep 0.09; pkill -CONT -P $!; sleep 0.01; done;"
    )
    (even, even_peak), (slow, slow_peak) = (
        (bench.run(across(command, 2, meanwhile)), highest_peak(bench))
        for meanwhile in ("", hobble)
    )
    require(counts(even) == counts(slow), "a slow peer changes the counts")
    seconds = [rounded(run.json()["seconds"]) for run in (even, slow)]
    return (
        f"On 2, couriers 10 takes {seconds[0]} s and {rounded(even_peak)} MiB. With one rank frozen "
        f"for nine tenths of the time, it takes {seconds[1]} s and {rounded(slow_peak)} MiB."
    )


def projection(one: Subject) -> Row:
    """A step leaves home with a chance of 1 - 1/N."""
    sent = one.bytes_a_state(4) * (1 - 1 / MACHINES) / (1 - 1 / 4) * STATES / MACHINES
    held = one.together[4][1] * 2**20 * 4 / one.alone[0].json()["states"] * STATES / MACHINES
    hours = sent / BYTES_A_SECOND / 3600
    return [one.title, rounded(sent / 1e9), rounded(60 * hours), rounded(held / 1e9)]


def measure(bench: Bench) -> str:
    families = [
        ("couriers", 11),
        ("private-couriers", 10),
        ("walkers", 9),
        ("clients", 8),
        ("sessions", 7),
        ("readers", 8),
        ("passengers", 8),
        ("crowd", 200),
        ("nest", 7),
    ]
    models = [(f"{family} {size}", bench.model(family, size)) for family, size in families]
    for encoding, size in [("mobile", 23), ("io", 18), ("blocks", 18)]:
        title = f"QBF `{encoding}`, {size} variables"
        models.append((title, bench.model("random-qbf", size, encoding)))
    all_of = [subject(bench, title, model) for title, model in models]
    crowd = next(one for one in all_of if one.title == "crowd 200")
    typical = statistics.median(one.bytes_a_state(4) for one in all_of)
    saving = ["Model", "Search", "Bytes a state on disk", "Saving", "Loading"]
    timing = ["Model", "States", "Alone", "On 2", "Ratio", "", "Bytes a state, on 2", "On 4"]
    projected = ["Like", "GB that each sends", "Minutes on its link", "GB that each holds"]
    return f"""# Checkpoints and clusters

Each process is `{explore("m.amb")}`, and all counts equal those of one unbroken process.
[profiles.md](profiles.md) explains the misses.

## Saving and loading

One run stops at nine tenths of the states, and a second goes on. The target for each share of the first one's search
time is 20%. Saving includes the sync to disk.

{table(saving, (checkpoint(bench, one) for one in all_of))}
## Time and bytes sent

The processes talk on loopback, so their two cores also do the network's work. Times are medians, from outside. The
target is no slower on 2 than alone.

{table(timing, map(speed, all_of))}
## Memory

The highest peak of any rank, against one process. The targets are 65% on 2 and 40% on 4, for a model that takes over
{LARGE_MEBIBYTES} MiB alone.

{table(["Model", "On 2", "On 4", "MiB alone"], map(memory, all_of))}
{within_a_limit(bench, crowd)}
{with_a_slow_peer(bench)}

## A projection, not a measurement

For {MACHINES} machines with links of 10 Gbit/s, and 10^12 states. It takes the bytes sent and held for each state on 4 (the
median model sends {rounded(typical)}), and lets 63 steps in 64 leave home where 3 in 4 did. Read it as a floor: larger models have
more steps a state, and each term is defined once for each peer. No process can hold more than 2^31 terms,
which rules out the last column for `io` and `blocks`.

{table(projected, map(projection, all_of))}"""
