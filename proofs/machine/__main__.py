"""Check goals, and that each planted fault breaks them: python -m proofs.machine [--show] [GOAL ...]."""

import argparse
import sys

from proofs.machine.catalogue import GOALS
from proofs.machine.goals import CheckerError, complaints
from proofs.machine.source import Code, NotFoundError


def main() -> int:
    known = {goal.name: goal for goals in GOALS.values() for goal in goals}
    parser = argparse.ArgumentParser(prog="python -m proofs.machine", description=__doc__)
    parser.add_argument("goals", nargs="*", metavar="GOAL", help="by default, all")
    parser.add_argument("--show", action="store_true", help="only print what the checker is given")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.goals if name not in known]:
        parser.error(f"no goal {', '.join(unknown)}. There are: {', '.join(known)}")
    failed = False
    for goal in map(known.__getitem__, arguments.goals or known):
        if arguments.show:
            print(*(problem.script() for problem in goal.problems(Code())), sep="\n\n")
            continue
        try:
            found = complaints(goal)
        except (CheckerError, NotFoundError) as error:
            found = [str(error)]
        verdict = "FAILED" if found else f"proved, and {len(goal.faults)} planted fault(s) caught"
        print(f"{goal.lemma} {goal.name}: {verdict}", *found, sep="\n", flush=True)
        failed |= bool(found)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
