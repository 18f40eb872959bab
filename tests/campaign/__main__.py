"""Run the campaign, and print a table by kind. The exit status is 1 if a case fails.

python -m tests.campaign 30000 --log campaign.jsonl
python -m tests.campaign --case twist 17
"""

import argparse
import json
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from tests.campaign.kinds import KINDS, plan, run


def record(case):
    """A crash or a refusal is a failure too."""
    begin, found = time.process_time(), {"kind": case[0], "seed": case[1]}
    try:
        check = run(*case)
        found |= {"comparisons": check.comparisons, "worst": check.worst, "where": check.where}
    except Exception as error:
        found["failure"] = f"{type(error).__name__}: {error}"
    return found | {"seconds": time.process_time() - begin}


def records(cases, processes, log):
    """Cases that the log shows as passed are not run again."""
    earlier = map(json.loads, log.read_text().splitlines()) if log and log.exists() else []
    done = {(found["kind"], found["seed"]): found for found in earlier if "failure" not in found}
    yield from (done[case] for case in cases if case in done)
    with ExitStack() as stack:
        file = log and stack.enter_context(log.open("a"))
        mapped = map if processes == 1 else stack.enter_context(ProcessPoolExecutor(processes)).map
        for found in mapped(record, [case for case in cases if case not in done]):
            if file:
                print(json.dumps(found), file=file, flush=True)
            yield found


def row(name, found):
    passed = [one for one in found if "failure" not in one]
    worst = max(passed, key=lambda one: one["worst"], default={"worst": 0})
    where = f"{worst['kind']} {worst['seed']}, {worst['where']}" if worst["worst"] else ""
    comparisons, seconds = sum(one["comparisons"] for one in passed), sum(one["seconds"] for one in found)
    counts = f"{len(found):6} {len(found) - len(passed):6} {comparisons:11} {seconds:7.1f}"
    return f"{name:18} {counts}  {worst['worst']:<14.12g} {where}"


def main(arguments=None):
    parser = argparse.ArgumentParser("python -m tests.campaign", description=__doc__.partition("\n")[0])
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("count", type=int, nargs="?", help="how many cases")
    what.add_argument("--case", nargs=2, metavar=("KIND", "SEED"), help="one case, with its traceback")
    parser.add_argument("--seed", type=int, default=0, help="the first seed of each kind")
    parser.add_argument("--kind", action="append", choices=KINDS, metavar="KIND", help="only these kinds")
    parser.add_argument("--processes", type=int, help="all cores by default")
    parser.add_argument("--log", type=Path, help="a line for each case, from which the same code can go on")
    options = parser.parse_args(arguments)
    if options.case:
        name, seed = options.case
        if name not in KINDS or not seed.removeprefix("-").isdecimal():
            parser.error(f"--case takes a kind and an integer. The kinds are {', '.join(KINDS)}")
        check = run(name, int(seed))
        print(f"{check.comparisons} comparisons. Largest error over bound: {check.worst:.12g} {check.where}")
        return 0
    if options.count < 1:
        parser.error("the count must be at least 1")
    names, found = list(dict.fromkeys(options.kind or KINDS)), []
    for one in records(plan(options.count, options.seed, names), options.processes, options.log):
        found.append(one)
        if "failure" in one:
            print(f"FAILED --case {one['kind']} {one['seed']}: {one['failure']}", flush=True)
        if len(found) % 1000 == 0:
            print(f"{len(found)} of {options.count}", file=sys.stderr, flush=True)
    print("kind                cases failed comparisons CPU (s)  largest error over bound")
    for name in names:
        print(row(name, [one for one in found if one["kind"] == name]))
    print(row("all", found))
    return int(any("failure" in one for one in found))


if __name__ == "__main__":
    sys.exit(main())
