"""Compares `sogmc analyse --only sound` with pm4py's Woflan, on random workflow nets of which most are damaged.

It writes a line for each net to a CSV file, prints a summary, and fails if two verdicts differ.
"""

import argparse
import csv
import json
import random
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

import pm4py
from pm4py.algo.analysis.woflan import algorithm as woflan
from pm4py.objects.petri_net.utils import petri_utils


class Row(NamedTuple):
    seed: int
    places: int
    transitions: int
    damages: int
    woflan: str
    woflan_seconds: float
    sogmc: str
    sogmc_seconds: float


def damage(net: Any, draw: random.Random) -> None:
    """Removes an arc, adds one, or moves the place end of one."""
    arc = draw.choice(sorted(net.arcs, key=lambda arc: (arc.source.name, arc.target.name)))
    place = draw.choice(sorted(net.places, key=lambda place: place.name))
    kind = draw.choice(["remove", "add", "move"])
    source, target = (place, arc.target) if arc.source in net.places else (arc.source, place)
    if kind != "add":
        petri_utils.remove_arc(net, arc)
    if kind != "remove" and all(other.target != target for other in source.out_arcs):
        petri_utils.add_arc_from_to(source, target, net)


def workflow_net(seed: int) -> tuple[Any, Any, Any, int]:
    """A net with its initial and final marking, and how often it was damaged. It is still a workflow net."""
    draw = random.Random(seed)
    random.seed(seed)
    damages, activities = draw.choice([0, 1, 1, 2]), draw.randint(8, 30)
    while True:
        tree = pm4py.generate_process_tree(parameters={"min": activities - 2, "mode": activities, "max": activities + 2})
        net, initial, final = pm4py.convert_to_petri_net(tree)
        for _ in range(damages):
            damage(net, draw)
        ends = [place for place in net.places if not place.in_arcs or not place.out_arcs]
        keeps_ends = all(not place.in_arcs for place in initial) and all(not place.out_arcs for place in final)
        if len(ends) == 2 and keeps_ends and pm4py.check_is_workflow_net(net):
            return net, initial, final, damages


def by_woflan(net: Any, initial: Any, final: Any, limit: float) -> tuple[str, float]:
    def give_up(_number: int, _frame: FrameType | None) -> None:
        raise TimeoutError

    signal.signal(signal.SIGALRM, give_up)
    signal.setitimer(signal.ITIMER_REAL, limit)
    start = time.perf_counter()
    try:
        settings = {woflan.Parameters.RETURN_ASAP_WHEN_NOT_SOUND: True, woflan.Parameters.PRINT_DIAGNOSTICS: False}
        verdict = "TRUE" if woflan.apply(net, initial, final, parameters=settings) else "FALSE"
    except TimeoutError:
        verdict = "UNKNOWN"
    signal.setitimer(signal.ITIMER_REAL, 0)
    return verdict, time.perf_counter() - start


def by_sogmc(program: str, file: Path, limit: float) -> tuple[str, float]:
    command = [program, "analyse", str(file), "--only", "sound", "--json", "--timeout", str(limit)]
    start = time.perf_counter()
    output = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    return json.loads(output)["verdict"], time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path, help="the CSV file to write")
    parser.add_argument("--program", default="target/release/sogmc")
    parser.add_argument("--nets", type=int, default=200)
    parser.add_argument("--limit", type=float, default=10, help="seconds for each tool on each net")
    parser.add_argument("--keep", type=Path, help="a folder that is to keep the nets")
    options = parser.parse_args()
    rows: list[Row] = []
    with tempfile.TemporaryDirectory() as scratch:
        for seed in range(options.nets):
            net, initial, final, damages = workflow_net(seed)
            file = (options.keep or Path(scratch)) / f"{seed}.pnml"
            pm4py.write_pnml(net, initial, final, str(file))
            ours, our_seconds = by_sogmc(options.program, file, options.limit)
            theirs, their_seconds = by_woflan(net, initial, final, options.limit)
            sizes = len(net.places), len(net.transitions)
            rows.append(Row(seed, *sizes, damages, theirs, round(their_seconds, 4), ours, round(our_seconds, 4)))
    with options.table.open("w", newline="") as table:
        csv.writer(table, lineterminator="\n").writerows([Row._fields, *rows])
    differing = [row.seed for row in rows if {row.woflan, row.sogmc} == {"TRUE", "FALSE"}]
    slow = [row.woflan_seconds / row.sogmc_seconds for row in rows if row.woflan_seconds > 1 and row.woflan != "UNKNOWN"]
    for tool in ["woflan", "sogmc"]:
        verdicts = [getattr(row, tool) for row in rows]
        print(tool, {verdict: verdicts.count(verdict) for verdict in ["TRUE", "FALSE", "UNKNOWN"]})
    if slow:
        print(f"on the {len(slow)} that Woflan answers after a second, sogmc is {statistics.geometric_mean(slow):.0f} times as fast")
    sys.exit(f"the verdicts differ for the seeds {differing}" if differing else 0)


if __name__ == "__main__":
    main()
