"""Runs some commands of sogmc on several numbers of MPI processes, with one thread each.

A line of the file of cases is a name, a colon, and the arguments of a command; `$NAME` is taken from the environment.
It writes a line for each run to a CSV file, prints a table of medians, and fails if two runs of a case differ in an answer.
"""

import argparse
import csv
import json
import os
import shlex
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple


class Run(NamedTuple):
    case: str
    processes: int
    seconds: float
    unanswered: int
    aggregates: int
    most_megabytes: int
    bytes_sent: int
    checker_seconds: float


def run(case: str, arguments: list[str], processes: int, launcher: list[str]) -> tuple[Run, dict[str, object]]:
    """The figures of one run, and its answers."""
    start = time.perf_counter()
    command = [*launcher[:-1], "-n", str(processes), launcher[-1], *arguments, "--threads", "1", "--json"]
    output = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    seconds, results = time.perf_counter() - start, [json.loads(line) for line in output.splitlines()]
    if not results:
        sys.exit(f"{shlex.join(command)} has printed no result")
    figures = [result["statistics"] for result in results]
    memory = max(max(own.get("process_memory", [own.get("peak_memory", 0)])) for own in figures)
    aggregates, sent, checking = (sum(own.get(key, 0) for own in figures) for key in ["aggregates_built", "bytes_sent", "checker_worked"])
    keys = ["verdict", "value", "aggregates", "edges", "deadlock", "divergent"]
    answers: dict[str, object] = {result.get("id", ""): [result.get(key) for key in keys] for result in results if "reason" not in result}
    return Run(case, processes, round(seconds, 2), len(results) - len(answers), aggregates, memory >> 20, sent, round(checking, 3)), answers


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("table", type=Path, help="the CSV file to write")
    parser.add_argument("--program", default="target/release/sogmc", help="built with the feature `mpi`")
    parser.add_argument("--launcher", default="mpirun --oversubscribe --bind-to none --quiet --mca odls_base_sigkill_timeout 0")
    parser.add_argument("--processes", default="1,2,4")
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    counts, runs = [int(count) for count in options.processes.split(",")], list[Run]()
    print(*Run._fields, sep="\t")
    for line in options.cases.read_text().splitlines():
        case, arguments = line.split(":", 1)
        known: dict[str, object] = {}
        for processes in counts * options.repeats:
            figures, answers = run(case, shlex.split(os.path.expandvars(arguments)), processes, [*shlex.split(options.launcher), options.program])
            if any(known.setdefault(question, answer) != answer for question, answer in answers.items()):
                sys.exit(f"{case}: the answers with {processes} processes differ")
            runs.append(figures)
        for processes in counts:
            alike = [figures[2:] for figures in runs if figures[:2] == (case, processes)]
            print(case, processes, *(f"{statistics.median(column):g}" for column in zip(*alike)), sep="\t", flush=True)
    with options.table.open("w", newline="") as table:
        csv.writer(table, lineterminator="\n").writerows([Run._fields, *runs])


if __name__ == "__main__":
    main()
