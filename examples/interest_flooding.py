"""Interest flooding, and a defence. Saves interest_flooding.png.

Five cars fetch through a roadside unit whose PIT holds 100 entries. A sixth asks for names that
do not exist, each of which takes up an entry for its whole lifetime of 2 s.
"""

import matplotlib.pyplot as plt

import testbed
from testbed import Interest, Neighbour, PitEntry, Scenario, Strategy

RATES = (10, 50, 100, 200)  # the attacker's Interests a second
SETTINGS = {"duration": 20, "app.lifetime": 2, "app.retries": 0, "app.arrivals": "poisson"}
SETTINGS |= {"metrics.start": 5}


class Access(Strategy):
    """A car asks on its radio, and the roadside unit passes that on by wire."""

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        if sender.is_local:
            self.send_interest(entry)
        elif self.role == "rsu":
            self.send_interest(entry, self.wires[0])


class Wary(Access):
    """Takes in a neighbour's Interests only as often as its earlier ones brought Data."""

    def start(self) -> None:
        self.trust: dict[Neighbour, float] = {}

    def should_accept_interest(self, interest: Interest, sender: Neighbour) -> bool:
        # One in twenty always passes, so that a neighbour can win trust back.
        return sender.is_wired or self.random.random() < max(self.trust.get(sender, 1), 0.05)

    def before_satisfy_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        self.learn(entry, 1)

    def before_expire_interest(self, entry: PitEntry) -> None:
        self.learn(entry, 0)

    def learn(self, entry: PitEntry, outcome: float) -> None:
        for asker in entry.downstreams:
            self.trust[asker] = 0.9 * self.trust.get(asker, 1) + 0.1 * outcome


def build(attack_rate: float = 100) -> Scenario:
    scenario = Scenario()
    rsu = scenario.add_rsu("rsu", at=(0, 0)).limit_pit(100)
    scenario.wire(rsu, scenario.add_server("server").serve("/video"), delay=0.01)
    for n in range(5):
        scenario.add_car(f"car{n}", at=(20 * n, 30)).tag("honest").request(f"/video/{n}")
    attacker = scenario.add_car("attacker", at=(-40, 30)).tag("attacker")
    attacker.request("/nothing", rate=attack_rate)
    return scenario


figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), sharex=True, layout="constrained")
isr = {}
for strategy, label, marker in ((Access, "no defence", "o"), (Wary, "by satisfaction", "s")):
    runs = [testbed.run(build, strategy, SETTINGS | {"attack_rate": rate}) for rate in RATES]
    isr[strategy] = [run.by_tag["honest"]["isr"] for run in runs]
    left.plot(RATES, isr[strategy], marker=marker, label=label)
    right.plot(RATES, [run.metrics["pit_drops"] for run in runs], marker=marker)
left.set(xlabel="Attacker's Interests a second", ylabel="ISR of the honest cars", ylim=(0, 1.05))
right.set(xlabel="Attacker's Interests a second", ylabel="Interests dropped at the full PIT")
left.legend()
figure.savefig("interest_flooding.png", dpi=150)

assert isr[Access][-1] < 0.5 < 0.9 < isr[Wary][-1]
