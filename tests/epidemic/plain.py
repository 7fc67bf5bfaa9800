"""Any disease and every intervention as the manual states them: each day, each person, each edge.

It reads only the settings and the network's edges, and decides everything on the day.
"""

import numpy as np


def at_age(table, ages):
    if not isinstance(table, dict):
        return np.full(np.shape(ages), table, float)
    starts = sorted(table)
    return np.array([table[start] for start in starts])[np.searchsorted(starts, ages, "right") - 1]


def draw_days(stay, rng):
    if stay.table:
        weights = np.array(list(stay.table.values()))
        return rng.choice(list(stay.table), p=weights / weights.sum())
    if not stay.sd:
        return round(stay.mean)
    if stay.distribution == "gamma":
        return round(rng.gamma((stay.mean / stay.sd) ** 2, stay.sd**2 / stay.mean))
    variance = np.log(1 + (stay.sd / stay.mean) ** 2)
    return round(rng.lognormal(np.log(stay.mean) - variance / 2, np.sqrt(variance)))


class Town:
    """`ward` and `icu` must be the stages with beds, and `ill` the first with symptoms."""

    def __init__(self, network, settings, rng):
        self.settings, self.disease, self.rng = settings, settings.disease, rng
        self.measures, self.size, self.age = (
            settings.interventions,
            network.size,
            network.contacts.age,
        )
        self.edges = {}
        for layer in network.layers:
            a, b, _ = network.edges(layer)
            self.edges[layer] = np.concatenate([a, b]), np.concatenate([b, a])
        self.scale = self.size / settings.city.population
        self.variants = [None, *self.disease.variants.values()]
        size, start, self.day = self.size, self.disease.start, 0
        self.stage, self.exit = np.full(size, "susceptible", "U12"), np.full(size, "", "U12")
        self.until, self.variant, self.own = np.zeros(size, int), np.zeros(size, int), np.ones(size)
        self.to_symptoms, self.to_ward = np.ones(size), np.ones(size)
        self.has_bed, self.found, self.known, self.before = np.zeros((4, size), bool)
        self.isolated_until, self.quarantined_until = np.zeros((2, size), int)
        self.isolates = rng.random(size) < self.measures.isolation.compliance
        self.quarantines = rng.random(size) < self.measures.tracing.quarantine.compliance
        self.results, self.notices, self.maturing = [], [], []
        self.today = dict.fromkeys(("infections", "tests", "positives", "doses", "refused"), 0)
        self.dosed = rng.random(size) < at_age(start.vaccinated, self.age)
        self.protected, self.protected_severe = self.dosed.copy(), self.dosed.copy()
        campaign, order = self.measures.vaccination, rng.permutation(size)
        ranked = (p for group in campaign.order for p in order if self.age[p] >= group.from_age)
        self.queue = [p for p in dict.fromkeys(ranked) if not self.dosed[p]]
        self.queue = [p for p in self.queue if rng.random() < campaign.uptake]
        lot, immune = rng.random(size), at_age(start.immune, self.age)
        self.stage[lot < immune], self.before[lot < immune] = "recovered", True
        for person in np.flatnonzero((immune <= lot) & (lot < immune + start.infected)):
            self.infect_earlier(person)
        for person in self.some_susceptible(self.disease.seeds.people):
            self.infect(person, 0)

    def some_susceptible(self, count):
        return self.rng.choice(np.flatnonzero(self.stage == "susceptible"), count, replace=False)

    def infect_earlier(self, person):
        """At a random time in the past, tried until it lasts to yesterday evening."""
        while self.stage[person] not in self.disease.stages:
            self.day, self.before[person] = -self.rng.integers(1, 70), False
            protected = self.protected[person], self.protected_severe[person]
            self.protected[person] = self.protected_severe[person] = False
            self.infect(person, 0)
            self.protected[person], self.protected_severe[person] = protected
            while self.stage[person] in self.disease.stages and self.until[person] < 0:
                self.day = self.until[person]
                self.enter(person, self.exit[person], True)
        self.day = self.today["infections"] = 0

    def infect(self, person, variant):
        disease, k = self.disease, self.disease.dispersion
        infection, symptoms, severe = disease.vaccine.efficacies
        self.to_symptoms[person], self.to_ward[person] = 1, 1
        if self.protected[person]:
            self.to_symptoms[person] = (1 - symptoms) / (1 - infection)
            self.to_ward[person] = (1 - severe) / (1 - symptoms)
        elif self.protected_severe[person]:
            self.to_ward[person] = 1 - severe
        self.to_ward[person] *= 1 - disease.immunity.severe * self.before[person]
        self.own[person] = self.rng.gamma(k, 1 / k) * at_age(
            disease.infectiousness, self.age[person]
        )
        if variant:
            self.to_ward[person] *= self.variants[variant].severity
            self.own[person] *= self.variants[variant].transmission
        self.variant[person], self.before[person] = variant, True
        self.today["infections"] += 1
        self.enter(person, "exposed", True)
        self.until[person] = max(self.until[person], self.day + 1)

    def enter(self, person, name, has_bed):
        self.stage[person] = name
        stage = self.disease.stages.get(name)
        self.has_bed[person] = bool(stage and stage.bed and has_bed)
        if stage is None:
            self.found[person] = self.known[person] = False
            if name == "dead":
                self.isolated_until[person] = self.quarantined_until[person] = 0
            return
        exits = stage.next if has_bed or isinstance(stage.without_bed, float) else stage.without_bed
        chances = {to: float(at_age(c, self.age[person])) for to, c in exits.items() if c != "rest"}
        if name == "exposed":
            chances["ill"] *= self.to_symptoms[person]
        elif name == "ill":
            chances["ward"] *= self.to_ward[person]
        elif name == "ward" and not has_bed:
            chances["icu"] *= stage.without_bed
        passed = np.cumsum(list(chances.values())) <= self.rng.random()
        self.exit[person] = [*chances, *(to for to in exits if to not in chances)][passed.sum()]
        stay = stage.days_to.get(self.exit[person], stage.days)
        self.until[person] = self.day + draw_days(stay, self.rng)

    def change_stages(self):
        city = self.settings.city
        beds = {"ward": (city.beds - city.icu_beds) * self.scale, "icu": city.icu_beds * self.scale}
        while len(due := np.flatnonzero(self.is_ill() & (self.until <= self.day))):
            for person in self.rng.permutation(due):
                name = self.exit[person]
                held = self.has_bed & (self.stage == name) & (self.until > self.day)
                has_bed = name not in beds or held.sum() < beds[name]
                self.today["refused"] += not has_bed
                self.enter(person, name, has_bed)

    def is_ill(self):
        return np.isin(self.stage, list(self.disease.stages))

    def wane_and_vaccinate(self, on):
        vaccine, lot = self.disease.vaccine, self.rng.random((2, self.size))
        lapses = lot[0] > 0.5 ** (1 / self.disease.immunity.half_life)
        self.stage[lapses & (self.stage == "recovered")] = "susceptible"
        self.protected &= lot[1] < 0.5 ** (1 / vaccine.half_life)
        self.protected_severe &= lot[1] < 0.5 ** (1 / vaccine.severe_half_life)
        if "vaccination" in on:
            count = self.supply(self.measures.vaccination.per_day)
            offered, self.queue = self.queue[:count], self.queue[count:]
            alive = [person for person in offered if self.stage[person] != "dead"]
            self.maturing += [(self.day + vaccine.delay, person) for person in alive]
            self.today["doses"] = len(alive)
        for person in self.due(self.maturing):
            self.protected[person] = self.protected_severe[person] = True

    def supply(self, per_day):
        return int((self.day + 1) * per_day * self.scale) - int(self.day * per_day * self.scale)

    def due(self, events):
        return [person for day, person in events if day == self.day]

    def test(self):
        testing, rng, tested = self.measures.testing, self.rng, []
        for stages, chance in (
            (["ward", "icu"], testing.in_hospital),
            (["ill"], testing.with_symptoms),
        ):
            seeks = np.isin(self.stage, stages) & ~self.found & (rng.random(self.size) < chance)
            tested += rng.permutation(np.flatnonzero(seeks)).tolist()
        tested = tested[: self.supply(testing.per_day)]
        screened = min(
            self.supply(testing.per_day) - len(tested), testing.without_symptoms * self.size
        )
        self.today["tests"] = len(tested) + screened
        chosen = (rng.random(self.size) < screened / self.size) & (self.stage == "silent")
        for person in [*tested, *np.flatnonzero(chosen & ~self.found)]:
            if rng.random() < testing.sensitivity:
                self.found[person] = True
                self.results.append((self.day + testing.delay, person))

    def isolate_and_trace(self, on, multipliers):
        tracing = self.measures.tracing
        for case in self.due(self.results):
            self.today["positives"] += 1
            self.known[case] = self.found[case]
            free = self.isolated_until[case] <= self.day and self.stage[case] != "dead"
            if self.isolates[case] and free:
                self.isolated_until[case] = self.day + self.measures.isolation.days
                self.quarantined_until[case] = 0
            for layer, (source, target) in self.edges.items():
                if "tracing" in on and multipliers[layer] > 0:
                    met, chance = (
                        target[source == case],
                        tracing.chances.get(layer, tracing.other_chance),
                    )
                    day = self.day + tracing.delays.get(layer, tracing.other_delay)
                    self.notices += [(day, p) for p in met[self.rng.random(len(met)) < chance]]
        for person in self.due(self.notices):
            spared = self.known[person] or self.isolated_until[person] > self.day
            inside = self.quarantined_until[person] > self.day
            if self.quarantines[person] and self.stage[person] != "dead" and (inside or not spared):
                self.quarantined_until[person] = self.day + tracing.quarantine.days

    def transmit(self, on, multipliers):
        disease, measures, rng = self.disease, self.measures, self.rng
        season = 1 + disease.season.amplitude * np.cos(
            2 * np.pi * (self.day - disease.season.peak_day) / 365
        )
        out = self.own * sum(
            (self.stage == n) * s.infectiousness for n, s in disease.stages.items()
        )
        isolated, quarantined = self.isolated_until > self.day, self.quarantined_until > self.day
        shield, quarantine = measures.restrictions["shield"], measures.tracing.quarantine
        shielded = (self.age >= shield.from_age) & ("shield" in on)
        force = np.zeros((len(self.variants), self.size))
        for layer, ends in self.edges.items():
            a, b = (end[out[ends[0]] > 0] for end in ends)
            rate = -np.log1p(-disease.chances[layer] * disease.scale * multipliers[layer]) * out[a]
            for applies, measure in (
                (isolated[a], measures.isolation),
                (quarantined[a] | quarantined[b], quarantine),
                (shielded[a] | shielded[b], shield),
            ):
                rate = rate * np.where(
                    applies, measure.contacts.get(layer, measure.other_contacts), 1
                )
            np.add.at(force, (self.variant[a], b), rate)
        susceptibility = at_age(disease.susceptibility, self.age)
        arrived = [n for n, variant in enumerate(self.variants) if not n or variant.day <= self.day]
        for number in reversed(arrived):
            escape = self.variants[number].escape if number else 0
            escaping = (self.stage == "recovered") & (self.variant < number)
            is_open = (self.stage == "susceptible") + escape * escaping
            is_open = is_open * (1 - self.protected * disease.vaccine.infection * (1 - escape))
            chance = -np.expm1(-force[number] * season * susceptibility * is_open)
            if number == arrived[-1]:
                leak = disease.leak * susceptibility / susceptibility.max() * is_open * ~escaping
            for person in np.flatnonzero(rng.random(self.size) < chance):
                self.infect(person, number)
        if arrived[-1] and self.variants[arrived[-1]].day == self.day:
            for person in self.some_susceptible(self.variants[arrived[-1]].people):
                self.infect(person, arrived[-1])
        for person in np.flatnonzero(
            (rng.random(self.size) < leak) & (self.stage == "susceptible")
        ):
            self.infect(person, arrived[-1])

    def live_a_day(self, action):
        """Returns the evening's figures."""
        timed = self.measures.by_name.items()
        on = {
            name
            for name, t in timed
            if t.start is not None and t.start <= self.day < (t.end or 1e9)
        }
        on |= set(action.interventions)
        multipliers = {
            layer: action.contacts.get(layer, action.other_contacts) for layer in self.edges
        }
        self.today = dict.fromkeys(self.today, 0)
        self.change_stages()
        self.wane_and_vaccinate(on)
        if "testing" in on:
            self.test()
        self.isolate_and_trace(on, multipliers)
        self.transmit(on, multipliers)
        names = [*self.disease.stages, "recovered", "dead"]
        figures = {f"stage_{name}": np.count_nonzero(self.stage == name) for name in names}
        figures["in_isolation"] = np.count_nonzero(self.isolated_until > self.day)
        figures["in_quarantine"] = np.count_nonzero(self.quarantined_until > self.day)
        self.day += 1
        return figures | {f"new_{name}": count for name, count in self.today.items()}
