"""Write IES and LDT files from formulas."""

import math


def ies(planes, gammas, candela, size=(0, 0), kind=1):
    """`candela` takes degrees of C and gamma. The size is width and length."""
    values = [f"{candela(c, g):.4f}" for c in planes for g in gammas]
    head = f"1 -1 1 {len(gammas)} {len(planes)} {kind} 2 {size[0]} {size[1]} 0\n1 1 30"
    rows = (" ".join(map(str, some)) for some in (gammas, planes, values))
    return "\n".join(["IESNA:LM-63-2002", "[TEST] made up", "TILT=NONE", head, *rows]) + "\n"


def ldt(symmetry, count, gammas, candela, lumens=2000, size=(600, 300)):
    planes = [360 * k / count for k in range(count)]
    stored = {
        0: planes,
        1: planes[:1],
        2: planes[: count // 2 + 1],
        3: [(270 + c) % 360 for c in planes[: count // 2 + 1]],
        4: planes[: count // 4 + 1],
    }[symmetry]
    lines = ["Maker", 3, symmetry, count, 360 / count, len(gammas), gammas[1], "No", "Größe", "1"]
    lines += ["a.ldt", "today", *size, 50, *size, 0, 0, 0, 0, 100, 100, 1, 0, 1]
    lines += [2, "LED", lumens, 4000, 80, 20, *[0.5] * 10, *planes, *gammas]
    lines += [round(candela(c, g) * 1000 / lumens, 4) for c in stored for g in gammas]
    return "\r\n".join(str(line).replace(".", ",") for line in lines) + "\r\n"


def lopsided(c, gamma):
    """With no symmetry, and dark from the horizon up."""
    c, gamma = math.radians(c), math.radians(gamma)
    swing = math.sin(gamma) * (0.5 * math.cos(c) + 0.3 * math.sin(c) + 0.15 * math.sin(2 * c))
    return 1000 * max(math.cos(gamma), 0) * (1 + swing)


def _mirrored(*turns):
    return lambda c, gamma: sum(lopsided(turn(c), gamma) for turn in turns) / len(turns)


# By EULUMDAT's number for the symmetry.
SYMMETRIC = [
    lopsided,
    lambda _, gamma: 1000 * max(math.cos(math.radians(gamma)), 0),
    _mirrored(lambda c: c, lambda c: -c),
    _mirrored(lambda c: c, lambda c: 180 - c),
    lambda c, gamma: lopsided(0, gamma) * (1.5 + math.cos(math.radians(2 * c))),
]
