"""Running commands in a scratch folder, and writing down what they took."""

import datetime
import json
import os
import platform
import re
import statistics
import subprocess
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
MIB = 1 << 20

Row = list[str]
# Those of the rows that `compared` gives.
HEADINGS = ["Measure", "States", "Figures", "Ratio", "Target", ""]


@dataclass
class Run:
    seconds: float
    output: str

    def json(self) -> dict[str, Any]:
        fields: dict[str, Any] = json.loads(self.output)
        return fields

    def mebibytes(self) -> float:
        return float(self.json()["peak_memory_bytes"]) / MIB


class Bench:
    def __init__(self, ambit: Path, folder: Path) -> None:
        self.folder = folder
        (folder / "ambit").symlink_to(ambit)

    def run(self, command: str, exits: Sequence[int] = (0,)) -> Run:
        """Times a shell command from outside, so start-up and exit count."""
        path = f"{self.folder}:{os.environ['PATH']}"
        started = time.perf_counter()
        done = subprocess.run(
            ["sh", "-c", command],
            cwd=self.folder,
            env=os.environ | {"PATH": path},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=3600,
            check=False,
        )
        if done.returncode not in exits:
            raise SystemExit(f"`{command}` gave exit {done.returncode}:\n{done.stderr[-2000:]}")
        return Run(time.perf_counter() - started, done.stdout)

    def race(
        self, commands: Sequence[str], rounds: int, exits: Sequence[int] = (0,)
    ) -> list[list[Run]]:
        """Runs the commands in turn, so that a noisy spell falls on all of them. A turn lasts at
        least a second, so a short command is sampled often."""
        runs: list[list[Run]] = [[] for _ in commands]
        for _ in range(rounds):
            for command, own in zip(commands, runs, strict=True):
                started = time.perf_counter()
                while time.perf_counter() - started < 1:
                    own.append(self.run(command, exits))
        return runs

    def write(self, name: str, text: str) -> str:
        (self.folder / name).write_text(text, encoding="utf-8")
        return name

    def model(self, family: str, size: int, encoding: str | None = None) -> str:
        """The file of a family's instance, or of its encoding if it is a QBF."""
        name = "-".join(filter(None, [family, str(size), encoding])) + ".amb"
        emit = f"| ambit qbf - --emit --encoding {encoding}" if encoding else ""
        self.run(f"ambit gen {family} {size} {emit} > {name}")
        return name

    def universal(self, variables: int) -> str:
        """A true formula with only universal variables, so every assignment is visited."""
        numbers = range(1, variables + 1)
        prefix = f"p cnf {variables} {variables}\na {' '.join(map(str, numbers))} 0\n"
        clauses = "".join(f"{number} -{number} 0\n" for number in numbers)
        return self.write(f"universal-{variables}.qdimacs", prefix + clauses)

    def method(self, section: str) -> str:
        cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / (1 << 30)
        versions = [self.run(f"{tool} --version").output.strip() for tool in ["ambit", "rustc"]]
        return (
            f"\n## Method\n\nWritten by `scripts/measure.py {section}` on "
            f"{datetime.datetime.now(datetime.UTC).date()}: "
            f"{cpu[1] if cpu else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
            f"{memory:.0f} GiB, {platform.system()}; {versions[0]}, {versions[1]}. "
            "Memory is the peak resident size. Compare figures within one page only.\n"
        )


def median(runs: Iterable[Run]) -> float:
    return statistics.median(run.seconds for run in runs)


def rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}".rstrip(".")


def spread(runs: Sequence[Run]) -> str:
    times = [run.seconds for run in runs]
    ends = f" ({rounded(min(times))}–{rounded(max(times))})" if len(runs) > 1 else ""
    return f"{rounded(median(runs))} s{ends}"


def met(condition: bool) -> str:
    return "met" if condition else "**missed**"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    cells = ([str(cell).replace("|", "\\|") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def require(condition: bool, fault: str) -> None:
    if not condition:
        raise SystemExit(fault)


def explore(model: str, threads: int = 1) -> str:
    return f"ambit explore {model} --threads {threads} --json"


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
