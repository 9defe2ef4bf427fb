"""Agents from short specs, such as `optimistic:regularizer=tsallis,q=0.3,rate=0.05`."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

import harmonic_agents as ha
from harmonic_env._arguments import check_options, split_options
from harmonic_env._text import unknown
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array, Shape
from harmonic_env.studies import plugins
from harmonic_env.studies.built_in import BUILT_IN, Factory, literal, parse_options
from harmonic_env.theory.guarantees import safe_learning_rates

AgentLike: TypeAlias = str | Factory

BANDIT_PREFIX = "bandit-"  # before any agent's spec, it wraps that agent in `Bandit`
_ALIASES = {"λ": "lambda", "extrapolation": "lambda", "learning_rate": "rate"}
_START_STREAM, _AGENT_STREAM = 0x7374617274, 0x6167656E74


@dataclass(frozen=True)
class AgentSpec:
    """A recipe for one agent a seat.

    Attributes:
        options: the options as written, defaults included.
        settable: the options that a built-in agent takes and the spec left open.
        is_wrapped: whether what `factory` makes goes inside a `Bandit`.
    """

    label: str
    factory: Factory
    arguments: dict[str, Any] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)
    settable: tuple[str, ...] = ()
    takes_seed: bool = False
    takes_safe_rate: bool = False
    users_code: tuple[Factory, ...] = ()
    is_wrapped: bool = False

    def build(self, game: Game, player: int, seed: int, start: Array | None = None) -> ha.Agent:
        """`start` goes to built-in agents that take one and were given none."""
        arguments = dict(self.arguments)
        if "start" in self.settable:
            arguments["start"] = start
        if self.takes_safe_rate:
            rates = safe_learning_rates(game, arguments.get("regularizer"))
            arguments["learning_rate"] = rates[player]
        if self.takes_seed:
            sequence = np.random.SeedSequence([seed, player, _AGENT_STREAM])
            arguments["seed"] = int(sequence.generate_state(1)[0])
        try:
            agent: ha.Agent = self.factory(game.shape[player], **arguments)
            if self.is_wrapped:
                agent = ha.Bandit(agent, game.shape[player])
        except Exception as error:
            cause = error if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
            raise ValueError(f"cannot make {self.label} for player_{player}: {cause}") from error
        return agent

    def ship_code(self) -> str:
        """Prepare any code of the user's for travel, and return its checksum."""
        return "".join(map(plugins.ship_by_value, self.users_code))


def parse_agent(agent: AgentLike, shared: Mapping[str, str] | None = None) -> AgentSpec:
    """Read a spec, or wrap a class. `shared` fills options that a built-in agent leaves open."""
    if not isinstance(agent, str):
        if not callable(agent):
            raise TypeError(f"expected an agent's class or name, to make one a seat, got {agent!r}")
        return _users_spec(_factory_label(agent), agent, {})
    name, given = split_options(agent)
    if name.startswith(BANDIT_PREFIX) and not Path(name.rpartition(":")[0]).is_file():
        inner = parse_agent(agent.strip().removeprefix(BANDIT_PREFIX), shared)
        if inner.is_wrapped:
            raise ValueError(f"cannot read {agent!r}: {BANDIT_PREFIX} is written once")
        return replace(inner, label=BANDIT_PREFIX + inner.label, is_wrapped=True)
    if name not in BUILT_IN:
        if name.partition(":")[0] in BUILT_IN:
            raise ValueError(f"cannot read {agent!r}: options are written as ftrl:rate=0.1")
        if ":" not in name:
            raise ValueError(f"{unknown('agent', name, BUILT_IN)}; or my_file.py:MyAgent")
        return _users_spec(agent, plugins.load(name), {k: literal(v) for k, v in given.items()})

    factory, known, defaults = BUILT_IN[name]
    given = {_ALIASES.get(key, key): value for key, value in given.items()}
    nested = {
        key: given.pop(key) for key in list(given) if key == "q" or key.startswith("regularizer.")
    }
    check_options(given | ({"regularizer": ""} if nested else {}), known, name)
    added = {
        key: value for key, value in (shared or {}).items() if key in known and key not in given
    }
    options = ({"rate": "safe"} if "rate" in known else {}) | defaults | added | given
    if "regularizer" in known:
        options["regularizer"] = ",".join(
            [options.get("regularizer", "entropic")]
            + [f"{key.removeprefix('regularizer.')}={value}" for key, value in nested.items()]
        )
    source = split_options(options.get("regularizer", ""))[0]
    label = agent
    for key, value in added.items():
        label += f"{',' if ':' in label else ':'}{key}={value}"
    return AgentSpec(
        label,
        factory,
        parse_options(options),
        options,
        settable=tuple(key for key in known if key not in given),
        takes_safe_rate=options.get("rate") == "safe",
        users_code=(plugins.load(source),) if ":" in source else (),
    )


def check_shared_options(specs: Sequence[AgentSpec], shared: Mapping[str, object]) -> None:
    """An option that changes nothing would leave the user with numbers for something else."""
    for key in shared:
        if not any(key in spec.settable for spec in specs):
            raise ValueError(f"none of the agents takes --{key}, or each sets its own")


def build_lineup(
    game: Game, specs: Sequence[AgentSpec], seed: int, start: Sequence[Any] | None = None
) -> list[ha.Agent]:
    """One spec for all players or one each. They start at `start`, or at a seeded random point."""
    start = random_start(game.shape, seed) if start is None else start
    return [specs[i % len(specs)].build(game, i, seed, start[i]) for i in range(game.num_players)]


def random_start(shape: Shape, seed: int) -> list[Array]:
    """An interior profile. From y = 0 a uniform harmonic game would start at its equilibrium."""
    generator = np.random.default_rng([seed, _START_STREAM])
    weights = [0.1 + generator.random(count) for count in shape]
    return [own / own.sum() for own in weights]


def _users_spec(label: str, factory: Factory, arguments: dict[str, Any]) -> AgentSpec:
    try:
        parameters = list(inspect.signature(factory).parameters)
    except ValueError:  # a class written in C may have no signature
        parameters = []
    takes_seed = "seed" in parameters and "seed" not in {
        *arguments,
        *getattr(factory, "keywords", ()),
    }
    return AgentSpec(label, factory, arguments, takes_seed=takes_seed, users_code=(factory,))


def _factory_label(factory: Factory) -> str:
    if isinstance(factory, partial):
        settings = [*map(repr, factory.args), *(f"{k}={v!r}" for k, v in factory.keywords.items())]
        return f"{_factory_label(factory.func)}:{','.join(settings)}"
    return getattr(factory, "__name__", type(factory).__name__)
