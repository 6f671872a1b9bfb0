"""The protocols of `scripts/unbounded`, and what looking for a pump costs a finite model."""

import shlex
from collections.abc import Iterator

from .bench import HEADINGS, ROOT, Bench, Row, compared, explore, require, rounded, table


def protocols(bench: Bench) -> Iterator[Row]:
    for path in sorted((ROOT / "scripts/unbounded").glob("*.amb")):
        model = f"{shlex.quote(str(path))} --threads 1 --timeout 5s --json"
        explored = bench.run(f"ambit explore {model}", exits=(3,))
        checked = bench.run(f"ambit check {model}", exits=(0, 1, 3))
        checks = checked.json()["checks"]
        yield [
            f"[{path.stem}](../scripts/unbounded/{path.name})",
            f"{explored.json()['status']}, {rounded(explored.seconds)} s",
            ", ".join(check["result"] for check in checks),
            f"{rounded(checked.seconds)} s",
            "yes" if any("always #" in check.get("proof", "") for check in checks) else "",
        ]


def overhead(bench: Bench) -> Iterator[Row]:
    """Both sides have one core, so the walks take their time from the search."""
    plain = f"taskset -c 0 {explore(bench.model('philosophers', 18))}"
    looking, limited = bench.race([plain, f"{plain} --max-states 1000000000"], 7)
    states = looking[0].json()["states"]
    require(states == limited[0].json()["states"], "the counts differ")
    sides = {"looking": looking, "with `--max-states`": limited}
    yield compared("philosophers 18", states, sides, 1.02, at_most=True)


def measure(bench: Bench) -> str:
    return f"""# Models with no bound

Each protocol has any number of agents. A run has one thread and a limit of 5 s, and is timed from
outside the process. An `unknown` runs to that limit, and its file says why it has no proof.

{table(["Protocol", "`explore`", "`check`", "Time", "Has an invariant"], protocols(bench))}
## The cost on a finite model

With `--max-states`, no run looks for a pump. The noise of the machine is larger than the target.

{table(HEADINGS, overhead(bench))}"""
