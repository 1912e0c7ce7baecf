"""Random valid scenarios, using every bundled law of the stock and every key that changes a result."""

from hypothesis import strategies as st


def between(low, high, *edges):
    """Numbers on a fine grid, and the edge cases given."""
    grid = st.integers(0, 1000).map(lambda i: low + (high - low) * i / 1000)
    return st.one_of(grid, grid, grid, st.sampled_from(edges)) if edges else grid


def law(name, **keys):
    return st.fixed_dictionaries({"law": st.just(name), **keys})


def some(required=None, **optional):
    return st.fixed_dictionaries(required or {}, optional=optional)


def both(*parts):
    return st.tuples(*parts).map(lambda dicts: {key: value for d in dicts for key, value in d.items()})


DAY = st.one_of(st.integers(1, 365), st.sampled_from([1, 100, 200, 300, 365]))
DATES = st.one_of(st.lists(DAY, min_size=2, max_size=2), DAY.map(lambda day: [day, day]))
SHARE = between(0, 1, 0.0, 0.5, 1.0)


class Frame:
    """The years, ages and names that the other keys must fit."""

    def __init__(self, draw, seasonal, no_chance):
        self.seasonal = draw(st.booleans()) if seasonal is None else seasonal
        self.no_chance, self.has_temperatures = no_chance, draw(st.booleans())
        self.births = draw(st.booleans())
        first = 1 if self.births else draw(st.integers(0, 2))
        self.ages = list(range(first, first + draw(st.integers(2, 6))))
        self.years = list(range(2000, 2000 + draw(st.integers(1, 8))))
        self.zones = ["a", "b", "c"][: draw(st.integers(1, 3))]
        self.contingents = ["north", "south"][: draw(st.integers(1, 2))]
        self.zone, self.contingent = st.sampled_from(self.zones), st.sampled_from(self.contingents)

    def by_age(self, value):
        return st.lists(value, min_size=len(self.ages), max_size=len(self.ages))

    def by_year(self, value):
        return st.one_of(value, st.lists(value, min_size=len(self.years), max_size=len(self.years)))

    def by_year_and_age(self, by_age):
        return st.one_of(by_age, st.fixed_dictionaries({2000: by_age, 2002: by_age}))

    def weights(self):
        rising = self.by_age(between(0.03, 0.8)).map(sorted)
        return st.one_of(rising, rising, self.by_age(between(0.03, 0.8)))

    def shares(self, zones):
        weights = st.dictionaries(st.sampled_from(zones), st.integers(1, 9), min_size=1)
        return weights.map(lambda of: {zone: weight / sum(of.values()) for zone, weight in of.items()})

    def windows(self, least=1):
        window = some({"between": DATES}, zones=st.lists(self.zone, min_size=1, unique=True))
        return st.lists(window, min_size=least, max_size=2)


def zone(frame):
    def by_season(value):
        months = st.lists(value, min_size=12, max_size=12)
        return st.one_of(value, months, st.fixed_dictionaries(dict.fromkeys(frame.years, value)))

    temperature = {"temperature_c": by_season(between(4, 18))} if frame.has_temperatures else {}
    return some(temperature, food=by_season(between(0.4, 1.2, 0.0)), area=between(0.2, 3))


def seasonal_growth(frame):
    condition = some(
        lean=between(0.7, 1),
        fat=between(1, 1.3),
        rate_per_year=between(0.5, 12),
        spawning_loss=between(0, 0.3),
        initial=between(0.8, 1.2),
    )
    held = some(
        recruits_millions=between(0, 3000), zone_biomass_t=st.dictionaries(frame.zone, between(0, 2e6))
    )
    options = some(
        q10=between(1, 3),
        reference_c=between(8, 14),
        crowding_per_million_t=between(0, 0.5),
        crowding_updates_per_year=st.sampled_from([12, 20, 365]),
        recruit_crowding_per_million=between(0, 1e-4),
        condition=condition,
        held_at=held,
        season=DATES,
    )
    curve = law(
        "seasonal",
        length_cm=frame.by_age(between(18, 40)).map(sorted),
        linf_cm=between(35, 45),
        k_per_year=between(0.2, 0.9),
        individual_cv=st.just(0.0) if frame.no_chance else between(0.01, 0.1, 0.0),
    )
    return both(curve, options)


def growth(frame):
    if frame.seasonal:
        return seasonal_growth(frame)
    gains = st.integers(1, len(frame.ages) - 1)
    crowded = law(
        "density_dependent",
        weight_kg=frame.weights(),
        recruit_max_kg=between(0.1, 0.15),
        recruit_min_kg=between(0.02, 0.1),
        recruit_floor_at_millions=between(300, 5000),
        gain_floor_at_millions=between(500, 9000),
    )
    density = some({"recruits_millions": between(0, 3000), "adults_millions": between(0, 8000)})
    laws = st.one_of(
        law("weight_at_age", weight_kg=frame.by_year_and_age(frame.weights())),
        law(
            "von_bertalanffy",
            linf_cm=between(35, 45),
            k_per_year=between(0.2, 0.8),
            t0_years=between(-2, 0.5),
        ),
        both(
            crowded,
            gains.map(lambda n: {"gain_max_kg": [0.18] * n, "gain_min_kg": [0.07] * n}),
            some(held_at=density),
        ),
        law(
            "lett",
            weight_kg=frame.weights(),
            knot_weight_kg=st.just([0.1, 0.3, 0.9]),
            relative_gain=st.just([1.0, 0.3, 0.0]),
            gain_multiplier=between(0.5, 1.5),
        ),
    )
    cv = st.just(0.0) if frame.no_chance else st.one_of(st.just(0.0), between(0.01, 0.3))
    return both(laws, some({"individual_cv": cv}, season=st.one_of(DATES, st.just("birthday"))))


def maturity(frame):
    if frame.no_chance:
        return law("at_age", fraction=frame.by_age(st.sampled_from([0.0, 1.0])).map(sorted))
    highest = frame.by_age(SHARE).map(sorted)
    laws = st.one_of(
        law("at_age", fraction=frame.by_year_and_age(st.one_of(highest, frame.by_age(SHARE)))),
        law("length_ogive", l50_cm=between(22, 36), sd_cm=between(0.5, 5), first_age=st.integers(0, 2)),
        both(
            law("density_dependent", floor_at_ssb_t=between(1e5, 3e6)),
            highest.map(lambda most: {"max_fraction": most, "min_fraction": [p * p for p in most]}),
        ),
    )
    return both(laws, some(reversible=st.booleans()))


def recruitment(frame):
    recruits, noise = between(1, 4000, 0.0), between(0, 1, 0.0)
    listed = st.lists(recruits, min_size=1, max_size=4)
    laws = st.one_of(
        law("series", numbers_millions=listed, repeat=st.just(True)),
        law("series", numbers_millions=st.fixed_dictionaries({2001: recruits, 2003: recruits})),
        law("resample", numbers_millions=listed),
        law(
            "beverton_holt", max_recruits_millions=recruits, half_saturation_t=between(1e4, 2e6), log_sd=noise
        ),
        law("ricker", max_recruits_millions=recruits, peak_at_t=between(3e5, 2e6), log_sd=noise),
    )
    if frame.births:
        laws = law("lett", age_0_mortality=between(0, 1, 0.0))
    return both(laws, some(multiplier=frame.by_year(between(0.3, 2))))


def curve_of_length(frame):
    middle, width = frame.by_year(between(20, 38)), frame.by_year(between(0.3, 4))
    shares = st.lists(between(0.1, 1), min_size=3, max_size=3)
    return st.one_of(
        law("logistic", l50_cm=middle, width_cm=width),
        law("falling_logistic", l50_cm=middle, width_cm=width),
        law("dome", peak_cm=middle, sd_cm=frame.by_year(between(1, 8))),
        law(
            "lognormal_kernel",
            predator_length_cm=st.just([50, 70, 90]),
            predator_share=st.one_of(shares, st.fixed_dictionaries({2000: shares, 2002: shares})),
            preferred_ratio=frame.by_year(between(0.2, 0.5)),
            log_sd=between(0.1, 0.6),
        ),
    )


def selectivity(frame):
    at_age = law("at_age", values=frame.by_year_and_age(frame.by_age(between(0, 1.5, 0.0))))
    laws = st.one_of(law("flat"), at_age, curve_of_length(frame))
    return st.one_of(laws, laws, both(laws, some({"min_length_cm": frame.by_year(between(20, 35))})))


def predator(frame):
    ration = law(
        "consumption",
        biomass_t=frame.by_year(between(0, 1e6)),
        ration_percent_per_day=between(0.3, 1.2),
        diet_percent=frame.by_year(between(0, 12)),
        max_m2_per_year=between(0.1, 3),
    )
    rate = st.one_of(
        law("constant", m2_per_year=frame.by_year(between(0, 1.5, 0.0))),
        law(
            "saturating", max_m2_per_year=frame.by_age(between(0, 1)), saturation_per_million=between(0, 2e-3)
        ),
        both(ration, some(autumn_ration_percent_per_day=between(0.3, 1.2))),
    )
    keys = {"rate": rate, "selectivity": selectivity(frame)}
    return some(keys, overlap=frame.windows(), takes_age_0=st.booleans())


def fleet(frame):
    f = frame.by_year(between(0, 1.5, 0.0))
    harvest = st.one_of(
        law("fishing_mortality", f_per_year=f),
        law("quota", catch_t=frame.by_year(between(0, 4e5, 0.0)), max_f_per_year=between(0.1, 3)),
        law("ssb_rule", f_per_year=f, trigger_ssb_t=between(4e5, 2e6), limit_ssb_t=between(0, 4e5)),
    )
    return some(
        {"harvest": harvest, "selectivity": selectivity(frame)},
        open=frame.windows(),
        closed=frame.windows(least=0),
        landed_fraction=frame.by_year_and_age(frame.by_age(SHARE)),
        catch_weight_kg=frame.by_year_and_age(frame.weights()),
        takes_age_0=st.booleans(),
    )


def move(frame):
    def away_from(zone):
        others = [z for z in frame.zones if z != zone]
        return some(
            {
                "from": st.just(zone),
                "to": st.sampled_from(others) if frame.no_chance else frame.shares(others),
            }
        )

    options = some(
        {"between": DAY.map(lambda day: [day, day]) if frame.no_chance else DATES},
        who=st.sampled_from(["all", "mature", "immature", "age_0"]),
        fraction=st.just(1.0) if frame.no_chance else SHARE,
        ages=st.lists(st.integers(0, 6), min_size=2, max_size=2).map(sorted),
        contingent=frame.contingent,
        shift_days_per_c=between(-10, 10),
    )
    individual = [some({"shift_days_per_cm": between(-6, 6), "reference_length_cm": between(20, 38)})]
    if not frame.no_chance:
        individual.append(some({"by_length": curve_of_length(frame)}))
    if frame.seasonal and not frame.no_chance:
        width = st.one_of(between(0.02, 0.2), between(-0.2, -0.02))
        individual.append(some({"by_condition": some({"midpoint": between(0.8, 1.2), "width": width})}))
    if frame.has_temperatures:
        threshold = st.one_of(some({"above_c": between(4, 18)}), some({"below_c": between(4, 18)}))
        individual.append(some({"wait_for": both(threshold, some(zone=frame.zone, latest=st.just(365)))}))
    plain = both(frame.zone.flatmap(away_from), options)
    within_year = plain.map(lambda keys: keys | {"between": sorted(keys["between"])})
    extras = st.lists(st.one_of(individual), min_size=1, max_size=2).map(lambda parts: parts[0] | parts[-1])
    return st.one_of(plain, both(within_year, extras))


def spawning(frame):
    ground = some(
        {"zone": frame.zone, "peak_day": between(1, 365, 175.0), "sd_days": between(0, 30, 0.0)},
        contingent=frame.contingent,
        shift_days_per_c=between(-10, 10),
    )
    grounds = st.lists(ground, min_size=1, max_size=2, unique_by=lambda ground: ground["zone"])
    return some({"grounds": grounds}, birth_weight_kg=between(0.0005, 0.05))


def stock(frame):
    shares = frame.by_year_and_age(frame.by_age(SHARE))
    when = st.one_of(some(date=DAY), some(share_of_f=shares, share_of_m=shares))
    return some(
        {
            "ages": st.booleans().map(
                lambda plus: {
                    "first": frame.ages[0],
                    "last": frame.ages[-1],
                    "plus_group": plus and not frame.no_chance,
                }
            ),
            "numbers_millions": frame.by_age(between(1, 2000, 0.0)),
            "length_weight": st.just({"a_kg": 2.908e-6, "b": 3.384}),
            "m1_per_year": frame.by_year_and_age(frame.by_age(between(0, 0.6, 0.0))),
        },
        ssb_census=both(when, some(weight_kg=frame.weights())),
        predation_window_cm=between(20, 40),
    )


@st.composite
def scenarios(draw, agents=(1, 7, 60, 300, 1000), steps=(1, 2, 5, 12, 26), seasonal=None, no_chance=False):
    """With `no_chance`, the fish of a year class are identical, and mature and move all together."""
    frame = Frame(draw, seasonal, no_chance)
    share = draw(between(0.05, 0.95)) if len(frame.contingents) > 1 else 1.0
    temperature = st.one_of(law("lognormal"), law("series", temperature_c=frame.by_year(between(15.2, 16.8))))
    trends = {"food_percent_per_decade": between(-30, 30)}
    if frame.has_temperatures:
        temperature |= law("zone", zone=frame.zone, between=DATES, offset_c=between(-3, 0))
        trends["warming_c_per_decade"] = between(-1, 2)
    sample = st.one_of(st.just("all"), st.integers(0, 20))
    keys = {
        "years": {"first": frame.years[0], "last": frame.years[-1]},
        "steps_per_year": draw(st.sampled_from(steps)),
        "agents_per_cohort": draw(st.sampled_from(agents)),
        "seed": draw(st.integers(0, 10_000)),
        "stock": draw(stock(frame)),
        "growth": draw(growth(frame)),
        "maturity": draw(maturity(frame)),
        "recruitment": draw(recruitment(frame)),
        "temperature": draw(temperature),
        "zones": {name: draw(zone(frame)) for name in frame.zones},
        "environment": draw(st.one_of(st.none(), some(**trends))),
        "contingents": {
            name: {"share": its_share, **draw(some(start=frame.shares(frame.zones)))}
            for name, its_share in zip(frame.contingents, (share, 1 - share), strict=False)
        },
        "migration": {
            "start": draw(frame.shares(frame.zones)),
            "moves": draw(st.lists(move(frame), max_size=5)) if len(frame.zones) > 1 else [],
        },
        "predators": dict(zip(["cod", "hake"], draw(st.lists(predator(frame), max_size=2)), strict=False)),
        "fleets": dict(zip(["seine", "trawl"], draw(st.lists(fleet(frame), max_size=2)), strict=False)),
        "output": {
            "trajectories": {"agents_per_cohort": draw(sample), "times_per_year": draw(st.integers(1, 4))},
            "lengths": draw(st.one_of(st.none(), some(bin_cm=st.sampled_from([0.5, 2.0, 5.0])))),
        },
    }
    if frame.births or "spawning_loss" in keys["growth"].get("condition", {}) or draw(st.booleans()):
        keys["spawning"] = draw(spawning(frame))
    return keys
