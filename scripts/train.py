"""The plain PettingZoo loop: optimistic FTRL+ learns the equilibrium of Siege."""

import harmonic_env as he
from harmonic_agents import FTRLPlus

game = he.load_game("siege")
env = he.parallel_env(game, max_cycles=5_000)
agents = {
    name: FTRLPlus(count, learning_rate=rate)
    for name, count, rate in zip(
        env.possible_agents, game.shape, he.safe_learning_rates(game), strict=True
    )
}

env.reset(seed=0)
while env.agents:
    observations, rewards, *_ = env.step({name: agent.act() for name, agent in agents.items()})
    for name, agent in agents.items():
        agent.observe(observations[name], rewards[name])

strategies = [agent.act() for agent in agents.values()]
print("Strategies:", [strategy.round(4).tolist() for strategy in strategies])
print(f"Nash gap: {game.nash_gap(strategies):.2e}")
