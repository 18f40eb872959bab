"""Small random changes to text, to binary data and to JSON."""

import json
import re

_SHORT = """
    0 -0 1 -1 2 3 7 0.5 -2.5 1e0 2.0 .5 5. 1,5 1/3 1/0 0x1p-3 1D-3 0.25-100 1_0 1+2j (1,2) nan inf -inf
    300 100000 100001 2147483648 9223372036854775807 -9223372036854775808 18446744073709551616
    1e308 1e309 5e-324 1e-400 1e5000 1e-5000 1e19999 1e-19999 1e20001 1e999999999 0e999999999
    2040 2045.0 2050-55 20400101 20400230 00000000 99991231.2460 20400101.0000 \u0663 \u00b2 \uff12
"""
NUMBERS = (*_SHORT.split(), "9" * 30, "9" * 400, "9" * 4000, "9" * 4400, "0" * 4400, "0." + "0" * 3990 + "1")
MARKS = (
    *" \t\n\r,;|:=#!%\"'`()[]{}+-*/^.eEjgh\\",
    *"\0\x0b\x0c\x1a\x1b\x1c\x85\xa0\u2028\u2212\ufeff\u0130\u017f\u212a",
    *("", "  ", "//", ",,", '""', "\n\n", "\r\n", "#N/A"),
)
INTEGERS = (0, 1, 2, 8, 14, 15, 127, 128, 255, 256, 2**15, 2**16 - 1, 2**24, 2**31 - 1, 2**31, -1, -2, 2**62)
VALUES = (
    *(None, True, False, 0, 1, -1, 2, 121, 4001, 100_000, 2**62, 10**30, 10**400),
    *(2**22, 2**22 + 1, -(2**22)),
    *(0.5, 1e308, float("nan"), float("inf"), "", "x", "0", "\x1b[2J\n", "\ud800", [], [[]], [1], ["x"], {}),
    *("0/1", "1/1", "-1/1", "1/3", "f" * 2000 + "/1", "1/1" + "0" * 2000, "f" * 20_000 + "/1"),
)
_TOKEN = re.compile(rb"[0-9]+(?:\.[0-9]*)?(?:[eED][-+]?[0-9]+)?|[A-Za-z_]+|\s+|.", re.DOTALL)


def mutated_text(random, data, other):
    """`other` is a second sample, which lends its words and lines."""
    kind = random.random()
    if kind < 0.1:
        return mutated_binary(random, data, other)
    if kind < 0.3 and b"\n" in data:
        return b"".join(_rearranged(random, data.splitlines(True), other.splitlines(True)))
    tokens = _TOKEN.findall(data) or [b""]
    if kind < 0.5:
        return b"".join(_rearranged(random, tokens, _TOKEN.findall(other)))
    numbers = [place for place, token in enumerate(tokens) if token[:1].isdigit()]
    if kind < 0.8 and numbers:
        place, new = _early(random, numbers), random.choice(NUMBERS).encode()
    else:
        place, new = _early(random, range(len(tokens))), random.choice(MARKS).encode()
    if random.random() < 0.1 and len(new) * tokens.count(tokens[place]) < 50_000:
        return b"".join(new if token == tokens[place] else token for token in tokens)
    tokens[place] = new
    return b"".join(tokens)


def _early(random, places):
    """Headers get more than their share."""
    return places[int(len(places) * random.random() ** 1.5)]


def _rearranged(random, pieces, others):
    first = _early(random, range(len(pieces) or 1))
    last = first + random.choice((1, 1, 1, 2, 4, 12))
    before, chosen, after = pieces[:first], pieces[first:last], pieces[last:]
    lent = others[(start := random.randrange(len(others) or 1)) : start + last - first]
    middle = random.choice(([], lent, lent + chosen, chosen[::-1], chosen * 2))
    if random.random() < 0.05 and sum(map(len, chosen)) < 200:
        middle = chosen * random.choice((7, 60, 1200))
    return random.choice([before + middle + after] * 8 + [before + chosen, chosen + after])


def mutated_binary(random, data, other):
    kind, place = random.random(), random.randrange(len(data) or 1)
    filled = [match.start() for match in re.finditer(rb"[^\0 ]", data[:20_000])]
    if filled and random.random() < 0.7:  # padding is most of some formats
        place = random.choice(filled)
    if kind < 0.3:
        new = bytes(x ^ 1 << random.randrange(8) for x in data[place : place + 1])
    elif kind < 0.7:
        size = random.choice((1, 2, 4, 8))
        place -= place % size
        new = (random.choice(INTEGERS) % 256**size).to_bytes(size, random.choice(("little", "big")))
    elif kind < 0.85:
        new = random.randbytes(random.choice((1, 1, 2, 8)))
    else:
        lent = other[place : place + random.choice((1, 8, 80))]
        return data[:place] + random.choice((b"", lent + data[place:], data[place + len(lent) :]))
    return data[:place] + new + data[place + len(new) :]


def mutated_json(random, data, other):
    try:
        root = [json.loads(data)]
    except (ValueError, RecursionError):
        return mutated_text(random, data, other)
    holder, key = root, 0
    while isinstance(holder[key], dict | list) and holder[key] and random.random() < 0.93:
        holder = holder[key]
        key = random.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
    kind = random.random()
    if kind < 0.05:
        return mutated_text(random, data, other)
    if kind < 0.15 and holder is not root:
        del holder[key]
    elif kind < 0.6 and isinstance(holder[key], str):
        text = holder[key].encode(errors="replace")
        holder[key] = mutated_text(random, text, text).decode(errors="replace")
    else:
        holder[key] = random.choice(VALUES)
    return json.dumps(root[0]).encode()
