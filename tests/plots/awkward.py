"""Scenarios that are hard to draw, and one whose numbers are known in closed form."""

from small_stock import fleet, predator

MARKUP = '<script>document.title="x"</script>&amp;'
NAMES = [
    "_hidden",
    r"$\frac{$ \$",
    MARKUP,
    "鯖 \u202e\x1b[31m",
    "../../outside",
    "a very long name, " * 10 + "z",
]


def stock(**keys):
    """Three ages of 100 million, at 10, 20 and 40 cm. Only the oldest is mature."""
    return {
        "name": "plain",
        "years": {"first": 2000, "last": 2002},
        "steps_per_year": 5,
        "agents_per_cohort": 20,
        "stock": {
            "ages": {"first": 1, "last": 3},
            "numbers_millions": 100,
            "length_weight": {"a_kg": 1e-5, "b": 3},
            "m1_per_year": 0,
        },
        "growth": {"law": "weight_at_age", "weight_kg": [0.01, 0.08, 0.64], "season": "birthday"},
        "maturity": {"law": "at_age", "fraction": [0, 0, 1]},
        "recruitment": {"law": "series", "numbers_millions": 100},
    } | keys


def ring(zones):
    """Fish that start everywhere, and go on one zone in spring."""
    moves = [
        {"from": zone, "to": after, "between": ["Apr 1", "May 20"], "fraction": 0.5}
        for zone, after in zip(zones, [*zones[1:], zones[0]], strict=True)
    ]
    return {"start": dict.fromkeys(zones, 1 / len(zones)), "moves": moves}


_MANY = [f"statistical area {number}" for number in range(30)]
AWKWARD = {
    "one year, step and zone": stock(years={"first": 2000, "last": 2000}, steps_per_year=1),
    "no fish": stock(
        stock=stock()["stock"] | {"numbers_millions": 0},
        recruitment={"law": "series", "numbers_millions": 0},
        zones={"west": {"position": [178, -40]}, "east": {"position": [-176, -44]}},
        migration=ring(["west", "east"]),
        predators={"seal": predator(1)},
        fleets={"trawl": fleet(quota_t=10)},
    ),
    "hostile names": stock(
        name=MARKUP,
        description=NAMES[3],
        zones={name: {} for name in NAMES},
        contingents={name: {"share": 0.5} for name in NAMES[:2]},
        migration=ring(NAMES),
        predators={name: predator(0.1, overlap=[{"zones": [name]}]) for name in NAMES},
        fleets={
            name: {"harvest": {"law": "quota", "catch_t": 1e6, "max_f_per_year": 0.1}} for name in NAMES[1:3]
        },
    ),
    "many zones": stock(
        zones={
            zone: {"position": [-70 + 2 * (at % 6), 36 + 1.5 * (at // 6)]} for at, zone in enumerate(_MANY)
        },
        migration=ring(_MANY),
        predators={f"predator {at}": predator(0.1, overlap=[{"zones": _MANY[at::8]}]) for at in range(8)},
        output={"trajectories": "none"},
    ),
    "seasonal growth in an empty zone": stock(
        growth={"law": "seasonal", "length_cm": [10, 20, 40], "linf_cm": 45, "k_per_year": 0.3},
        zones={name: {"food": 0.5 + at / 10} for at, name in enumerate(NAMES)},
        migration={"start": dict.fromkeys(NAMES[1:], 0.2)},
        predators={name: predator(0.1) for name in NAMES[:3]},
        output={"lengths": {"bin_cm": 0.5}},
    ),
    "a long decline": stock(
        years={"first": 1, "last": 60},
        steps_per_year=1,
        recruitment={
            "law": "beverton_holt",
            "max_recruits_millions": 300,
            "half_saturation_t": 1e5,
            "log_sd": 0.5,
        },
        fleets={"trawl": fleet(2)},
        output={"trajectories": "none"},
    ),
}
