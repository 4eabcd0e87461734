"""A right foot and shin. The foot lifts, with its heel on the floor."""

from skin import Limb
from solids import Joint, blend, egg, rod

# From the big toe to the little one: its root, length and thickness
_TOES = (
    ((-29, 146, -53), 40, 13.6),
    ((-5, 152, -56), 37, 9.0),
    ((11.5, 147, -57), 33, 8.6),
    ((26.5, 139, -58), 29, 8.3),
    ((40, 127, -59), 24, 8.0),
)


def foot(done: float) -> Limb:
    ankle = Joint.at(0, -42, 69).turned(-4)
    sole, shin = ankle.turned(-3 * done, 26 * done), ankle.turned(0, -36)
    limb = Limb(sole)
    bones, toes, tendons = [], [], []
    for n, ((x, y, z), reach, radius) in enumerate(_TOES):
        start = (0.3 * x, 30, -17 - 4.5 * n)
        bones.append(rod(sole.point(*start), sole.point(x, y - 10, z + 1), 22, radius + 3))
        first = sole.moved(x, y, z).turned(-1 - n * 3 * done, 8 + 14 * done)
        last = first.moved(0, 0.55 * reach, 0).turned(2 * n, -14 - 3 * n + 10 * done)
        tip = last.point(0, 0.45 * reach, 0)
        parts = (
            rod(first.origin, last.origin, radius, 0.9 * radius),
            rod(last.origin, tip, 0.9 * radius, 0.94 * radius),
        )
        toes.append(blend(1, *parts))
        top = sole.point(0.25 * x, 42, start[2] + 14 + done)
        tendons.append(rod(top, first.point(0, -6, radius + done - 1), 1.5, 1.8))
        limb.nails.append((last, 0.45 * reach + 1, 0.85 * radius))
        limb.creases.append((last, radius, 0.2))
        limb.flushes.append((tip, 15))
    heel = egg(sole, (0, -22, -42), (30, 42, 27))
    edge = rod(sole.point(14, -5, -50), sole.point(35, 108, -56), 18, 12)
    ball = egg(sole, (-26, 126, -53), (17, 28, 16))
    leg = blend(
        14,
        rod(shin.point(0, 0, 0), shin.point(0, -330, 0), 27, 40),
        egg(shin, (0, -260, -12), (46, 130, 46)),
    )
    knobs = egg(ankle, (-21, 4, 4), (11, 16, 16)), egg(ankle, (22, -4, -5), (10, 15, 16))
    body = blend(10, blend(22, blend(11, *bones, heel, edge, ball), leg), *knobs)
    limb.shape = blend(5, blend(4, body, *tendons), blend(0.8, *toes))
    limb.veins.append([sole.point(*p) for p in ((-22, 50, -9), (-12, 92, -24), (16, 96, -34))])
    return limb
