"""A whole audit: search every operation, precision and convention that an adapter offers."""

from collections.abc import Sequence
from functools import partial
from itertools import permutations
from random import Random

from ktexact.exact.errors import InputError
from ktexact.oracle.adapters import DEFAULT_CASES
from ktexact.oracle.adapters.connection import Connection
from ktexact.oracle.audit import plan
from ktexact.oracle.audit.asking import make_calls
from ktexact.oracle.audit.coverage import coverage_of
from ktexact.oracle.audit.domain import Domain
from ktexact.oracle.audit.judging import References
from ktexact.oracle.audit.results import Audit, Settings
from ktexact.oracle.audit.scan import full_count, scan
from ktexact.oracle.audit.search import Budget, Search
from ktexact.oracle.audit.shrinking import shrunk_failures
from ktexact.oracle.hard_cases import hard_cases
from ktexact.oracle.operations import OPERATIONS
from ktexact.support.machine import Progress, no_progress

# With the default number of cases, ktexact plans so many seconds of its own in all, and so many at least in
# one operation. The largest cases and the scans are paid first. The fixed stages may take a share of the
# rest, and leave what they do not need.
_SECONDS, _LEAST_SECONDS = 17.0, 1.2
_SCAN_SECONDS = 2e-5  # for each case of a scan
_FIXED_SHARE = 0.5
_SIDE_SHARE = 0.2  # of an operation's seconds and scan, for each precision or convention but the main one
_SCANS_BY_THE_CLOCK = 120.0  # seconds, which are mostly the library's
_REPEATS = 150  # cases of each domain


def sweep(
    connection: Connection,
    settings: Settings,
    *,
    references: References | None = None,
    progress: Progress = no_progress,
) -> Audit:
    """Audit an adapter. Audits that share `references` compute the costly ones once between them."""
    greeting, lmax = connection.greeting, settings.lmax
    for operation, limit in greeting.offers.items():
        farthest = hard_cases(operation).farthest
        if lmax and lmax > farthest and (limit is None or limit > farthest):
            raise InputError(
                f"an audit of {operation} can go to degree {farthest}, and not to {lmax}. Lower --lmax, or "
                f"give the adapter a max_degree of at most {farthest} for {operation}"
            )
    settings = settings.fitted_to(greeting)
    audit = Audit(connection.adapter, greeting, settings)
    offered = [name for name in OPERATIONS if name in greeting.offers]
    every = [Domain(greeting, name, variant, lmax) for name in offered for variant in greeting.variants(name)]
    reached = 0.0

    def report(done: int, label: str, fraction: float) -> None:
        nonlocal reached
        reached = max(reached, 0.95 * (done + min(fraction, 1)) / len(every))
        progress(label, reached)

    searches = [
        Search(settings.examiner(connection, domain.series[0]), domain, partial(report, done))
        for done, domain in enumerate(every)
    ]
    shares = [1 if domain.is_main else _SIDE_SHARE for domain in every]
    effort = settings.cases / DEFAULT_CASES
    first = sum(search.domain.seconds(cases[0]) for search in searches for cases in search.at_the_top)
    first += _SCAN_SECONDS * sum(full_count(domain) for domain in every if domain.is_main)
    each = max((_SECONDS - first * (not lmax)) / sum(shares), _LEAST_SECONDS)
    for search, share in zip(searches, shares, strict=True):
        allowed = each * share * max(effort, 1)
        spent = search.ask_fixed_cases(_FIXED_SHARE * allowed, references)
        if search.findings:
            seconds = max(allowed - spent, allowed / 4) * min(effort, 1)
            search.explore(Budget(settings.cases * share, seconds), settings.seed)
            clock = max(_SCANS_BY_THE_CLOCK / len(offered), 10) * share * min(effort, 1)
            scan(search, share**2 * effort, clock)
    _mix(searches, round(_REPEATS * min(effort, 1)))
    for search, share in zip(searches, shares, strict=True):
        stopped = [
            f"further cases, after {count} that ended in a {kind}"
            for kind, count in search.faults.items()
            if kind == "hang" or search.has_given_up(kind)
        ]
        stopped += [f"{search.jumps_left} lesser jumps that the scan saw"] * bool(search.jumps_left)
        audit.failures += shrunk_failures(search, max(each * share / 4, 0.5))
        audit.findings += search.findings.values()
        findings = list(search.findings.values())
        audit.coverage.append(coverage_of(search.domain, findings, search.left_out + stopped, search.covered))
    return audit


def _mix(searches: Sequence[Search], repeats: int) -> None:
    """Look for answers that depend on earlier calls, across operations, precisions and conventions.

    Each domain gets a new case right after each other one got the same arguments. Then a fresh process is
    asked cases that passed, in another order, and some twice running. The same bits are not judged again.
    """
    if not repeats:
        return
    connection, random = searches[0].examiner.connection, Random(0)
    for search, other in permutations(searches, 2):
        ours, theirs = search.domain, other.domain
        if (ours.row is theirs.row or (ours.is_main and theirs.is_main)) and not other.faults:
            case, before = (plan.generic_case(domain, min(3, domain.top)) for domain in (ours, theirs))
            if case and before:
                case = case.varied(True, None).varied(*ours.variant) if before.single else case
                shared = {x: case.fields[x] for x, _ in ours.row.fields.items() & theirs.row.fields.items()}
                before = before.changed(**shared).varied(*theirs.variant)
                make_calls(connection, filter(theirs.searches, [before]))
                search.ask(case)
    connection.close()
    turns = []
    for search in searches:
        passed = [f.case for f in search.findings.values() if f.outcome == "pass" and f.case.batch < 100]
        passed = [case for case in passed if search.domain.seconds(case) < 0.02]
        chosen = random.sample(passed, min(len(passed), max(repeats // len(searches), min(repeats, 20))))
        for case in sorted(chosen, key=lambda case: -case.size)[:1]:  # with no smaller case before it
            search.ask(case, again=True)
        turns += [(search, case) for case in chosen]
        search.covered += [f"{len(chosen)} cases again, in a fresh process and another order"] * bool(chosen)
    random.shuffle(turns)
    for k, (search, case) in enumerate(turns):
        for _ in range(1 + k % 2):
            search.ask(case, again=True)
