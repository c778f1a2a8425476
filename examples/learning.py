"""A strategy that learns, run after run, what share of Interests a relay should pass on.

Each run is one pull of a bandit's arm. Too few relays lose the Interest, and each one costs
airtime. Run it with `python learning.py`; it draws learning.png.
"""

import math
from statistics import mean

from matplotlib import pyplot

import testbed
from testbed import EVERYONE, Neighbour, PitEntry, Strategy

SHARES = (0.05, 0.15, 0.3, 0.6, 1.0)
RUNS, FRAME_COST = 40, 0.02


class Agent:
    """Tries each share, and then mostly the best so far (UCB1)."""

    def __init__(self) -> None:
        self.rewards: dict[float, list[float]] = {share: [] for share in SHARES}
        self.history: list[tuple[float, float]] = []
        self.share, self.relayed = SHARES[0], 0

    def promise(self, share: float) -> float:
        """A share's mean reward, and a bonus if it has seldom been tried."""
        if not (seen := self.rewards[share]):
            return math.inf
        return mean(seen) + 0.2 * math.sqrt(math.log(len(self.history)) / len(seen))

    def learn(self, reward: float) -> None:
        """Close an episode, and choose the next one's share."""
        self.rewards[self.share].append(reward)
        self.history.append((self.share, reward))
        self.share, self.relayed = max(SHARES, key=self.promise), 0


class Gossip(Strategy):
    """Relays each Interest with the probability that the agent has chosen."""

    uses_oracle = "one agent chooses for all cars, and counts what they relay"

    def start(self) -> None:
        self.relayed = 0

    def after_receive_interest(self, entry: PitEntry, sender: Neighbour) -> None:
        if sender.is_local or self.random.random() < self.shared.share:
            self.send_interest(entry, EVERYONE, self.random.uniform(0, 0.01))
            self.relayed += 1

    def after_run_end(self) -> None:
        self.shared.relayed += self.relayed


agent = Agent()
settings = {"nodes": 31, "spacing": 20, "duration": 5, "app.retries": 0, "app.lifetime": 1}
for seed in range(RUNS):
    metrics = testbed.run("line", Gossip, settings, seed=seed, shared=agent).metrics
    agent.learn(metrics["isr"] - FRAME_COST * agent.relayed / metrics["interests_sent"])

shares, rewards = zip(*agent.history, strict=True)
figure, (above, below) = pyplot.subplots(2, sharex=True, figsize=(7, 5), layout="constrained")
above.plot(range(1, RUNS + 1), shares, "o")
above.set(ylabel="Share relayed", yticks=SHARES)
below.plot(range(1, RUNS + 1), rewards, "o")
below.set(xlabel="Run", ylabel=f"ISR less {FRAME_COST} for each relay")
figure.savefig("learning.png", dpi=150)
print(f"It settles on {max(SHARES, key=shares.count):.0%} of the Interests.")
assert mean(rewards[-10:]) > mean(rewards[: len(SHARES)])
