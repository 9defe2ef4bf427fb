"""Agents from short specs, such as `optimistic:regularizer=tsallis,q=0.3,rate=0.05`."""

import inspect
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import harmonic_agents as ha
from harmonic_agents.regularizers import REGULARIZERS
from harmonic_env._arguments import check_options, parse_real, signature_of, split_options
from harmonic_env._text import unknown
from harmonic_env.engines.jax.agent import is_jax_agent, optimizer_hint
from harmonic_env.games.shapes import Array
from harmonic_env.lineups import plugins
from harmonic_env.lineups.batching import says_batched
from harmonic_env.lineups.randomness import UsersRandomness
from harmonic_env.lineups.registry import (
    ALIASES,
    BUILT_IN,
    WRAPPERS,
    Factory,
    is_built_in,
    literal,
    parse_options,
    parse_regularizer,
)

AgentLike: TypeAlias = str | Factory

_USERS_ALIASES = ALIASES | {"lr": "rate"}


@dataclass(frozen=True)
class AgentSpec:
    """A recipe for one agent a seat.

    Attributes:
        options: the options as written, defaults included.
        settable: the options that the agent takes and the spec left open.
        takes_start: whether it takes a `start`, and the spec left it open.
        safe_rate_argument: the argument that gets the game's safe rate, if one does.
        wrappers: the prefix and the arguments of each wrapper around it, innermost first.
    """

    label: str
    factory: Factory
    arguments: dict[str, Any] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)
    settable: tuple[str, ...] = ()
    takes_seed: bool = False
    takes_start: bool = False
    takes_batch_size: bool = False
    safe_rate_argument: str | None = None
    users_code: tuple[Factory, ...] = ()
    wrappers: tuple[tuple[str, dict[str, Any]], ...] = ()

    @property
    def is_users(self) -> bool:
        """Whether it was given as a class or a file, and not by one of our names."""
        return self.factory in self.users_code

    @property
    def needs_batches(self) -> bool:
        """A user's batched class need not know any other form."""
        return says_batched(self.factory)

    @property
    def is_batched(self) -> bool:
        """Whether one agent may be given many games at once."""
        return self.needs_batches or is_built_in(getattr(self.factory, "func", self.factory))

    @property
    def takes_rows_of_other_rates(self) -> bool:
        """Safe rates differ by game and by player, and a user's agent may expect one number."""
        return self.is_batched and not (self.safe_rate_argument and self.needs_batches)

    @property
    def takes_a_seed_a_row(self) -> bool:
        return is_jax_agent(self.factory)

    @property
    def regularizer(self) -> ha.Regularizer | None:
        chosen = self.arguments.get("regularizer")
        return chosen if isinstance(chosen, ha.Regularizer) else None

    def build(
        self,
        action_count: int,
        seed: int | list[int],
        start: Array | None = None,
        safe_rate: Array | None = None,
        rows: int | None = None,
    ) -> ha.Agent:
        """Make one agent, which is given those of these arguments that it takes."""
        arguments = dict(self.arguments)
        if start is not None:
            arguments["start"] = start
        if self.safe_rate_argument:
            arguments[self.safe_rate_argument] = safe_rate
        if self.takes_batch_size:
            arguments["batch_size"] = rows
        if self.takes_seed:
            arguments["seed"] = seed
        make = partial(self.factory, action_count, **arguments)
        for prefix, options in self.wrappers:
            make = partial(WRAPPERS[prefix].wrap, make, action_count, **options)
        try:
            agent: ha.Agent = make()
        except Exception as error:
            cause = error if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
            raise ValueError(f"cannot make {self.label}: {cause}") from error
        return agent


def parse_agent(agent: AgentLike, shared: Mapping[str, str] | None = None) -> AgentSpec:
    """Read a spec, or wrap a class. `shared` fills the options that it leaves open."""
    shared = shared or {}
    if callable(agent):
        return _users_spec(_factory_label(agent), agent, {}, shared)
    if not isinstance(agent, str):
        problem = f"expected an agent's class or name, to make one a seat, got {agent!r:.80}"
        raise TypeError(problem + optimizer_hint(agent))

    name, given = split_options(agent)
    is_in_a_file = Path(name.rpartition(":")[0]).is_file()  # whose name may begin as a prefix does
    for prefix in WRAPPERS:
        if name.startswith(prefix) and not is_in_a_file:
            return _wrapped_spec(agent, prefix, shared)
    if name in BUILT_IN:
        return _built_in_spec(agent, shared)
    if name.partition(":")[0] in BUILT_IN:
        raise ValueError(f"cannot read {agent!r}: options are written as ftrl:rate=0.1")
    if ":" not in name:
        raise ValueError(f"{unknown('agent', name, BUILT_IN)}; or my_file.py:MyAgent")
    return _users_spec(agent, plugins.load(name), given, shared)


def _built_in_spec(agent: str, shared: Mapping[str, str]) -> AgentSpec:
    """The spec's own options win over the shared ones, and those over the learner's defaults."""
    name, written = split_options(agent)
    given, of_regularizer = _split_off_regularizers(written)
    keys = set(given)
    if "weights" in shared:  # it takes the place of the default lambda
        keys.add("weights")
    factory, known, defaults = BUILT_IN[name].beside(keys)
    check_options(given, known, name)
    if of_regularizer:
        check_options({"regularizer": ""}, known, name)

    left_open = tuple(key for key in known if key not in given)
    added = {key: text for key, text in shared.items() if key in left_open}
    options = {"rate": "safe"} if "rate" in known else {}
    options |= {**defaults, **added, **given}
    if "regularizer" in known:
        options["regularizer"] = ",".join([options.get("regularizer", "entropic"), *of_regularizer])
    return AgentSpec(
        _with_options(agent, added, bool(written)),
        factory,
        parse_options(options),
        options,
        settable=left_open,
        takes_start="start" in left_open and "start" not in added,
        safe_rate_argument="learning_rate" if options.get("rate") == "safe" else None,
        users_code=_plugged_in_regularizer(options),
    )


def _split_off_regularizers(written: Mapping[str, str]) -> tuple[dict[str, str], list[str]]:
    """The learner's own options by our names, and those of its regularizer, such as `q=0.3`."""
    own, of_regularizer = {}, []
    for key, text in written.items():
        if key == "q" or key.startswith("regularizer."):
            of_regularizer.append(f"{key.removeprefix('regularizer.')}={text}")
        else:
            own[ALIASES.get(key, key)] = text
    return own, of_regularizer


def _wrapped_spec(agent: str, prefix: str, shared: Mapping[str, str]) -> AgentSpec:
    """The wrapper takes its own options, and leaves the others to the agent inside."""
    name, given = split_options(agent)
    known = WRAPPERS[prefix].options
    passed_on = "".join(f":{key}={text}" for key, text in given.items() if key not in known)
    inside = name.removeprefix(prefix) + passed_on
    inner = parse_agent(inside, {key: text for key, text in shared.items() if key not in known})
    if prefix in dict(inner.wrappers):
        raise ValueError(f"cannot read {agent!r}: {prefix} is written once")
    left_open = tuple(key for key in known if key not in given)
    own = {key: text for key, text in {**shared, **given}.items() if key in known}
    added = {key: text for key, text in shared.items() if key in (*inner.settable, *left_open)}
    return replace(
        inner,
        label=_with_options(agent.strip(), added, bool(given)),
        options=inner.options | own,
        settable=(*inner.settable, *left_open),
        wrappers=(*inner.wrappers, (prefix, parse_options(own))),
    )


def check_shared_options(specs: Sequence[AgentSpec], shared: Mapping[str, object]) -> None:
    """An option that changes nothing would leave the user with numbers for something else."""
    for key in shared:
        if not any(key in spec.settable for spec in specs):
            raise ValueError(f"none of the agents takes --{key}, or each sets its own")


def lineup_label(specs: Iterable[AgentSpec]) -> str:
    return " vs ".join(dict.fromkeys(spec.label for spec in specs))


def randomness_of(specs: Iterable[AgentSpec]) -> UsersRandomness:
    """That of the user's code among them, which may be none."""
    own = [spec for spec in specs if spec.users_code]
    code = (each for spec in own for each in spec.users_code)
    return UsersRandomness(code, keeps_keys=all(spec.takes_seed for spec in own))


def is_spec(agent: object) -> bool:
    """Whether it says how to make an agent, and is none itself."""
    return isinstance(agent, str | type | partial) or (
        inspect.isroutine(agent) and not hasattr(agent, "act")
    )


def _users_spec(
    label: str, factory: Factory, given: Mapping[str, str], shared: Mapping[str, str]
) -> AgentSpec:
    parameters = [name for name in _keyword_parameters(factory) if name not in given]
    is_batched = says_batched(factory)
    ours_to_give = {"seed", "batch_size"} if is_batched else {"seed"}
    # An option is known by the parameter's own name, and by ours for the same thing.
    names = {_USERS_ALIASES.get(name, name): name for name in parameters}
    names |= {name: name for name in parameters}
    names = {
        key: name for key, name in names.items() if name not in ours_to_give and key not in given
    }
    added = {key: text for key, text in shared.items() if key in names}
    arguments = {key: literal(text) for key, text in given.items()}
    arguments |= {names[key]: _shared_value(key, text) for key, text in added.items()}
    return AgentSpec(
        _with_options(label, added, bool(given) or isinstance(factory, partial)),
        factory,
        arguments,
        {**given, **added},
        settable=tuple(names),
        takes_seed="seed" in parameters,
        takes_start="start" in parameters and "start" not in added,
        takes_batch_size=is_batched and "batch_size" in parameters,
        safe_rate_argument=names["rate"] if added.get("rate") == "safe" else None,
        users_code=(factory, *_plugged_in_regularizer(added)),
    )


def _keyword_parameters(factory: Factory) -> list[str]:
    """Those after the action count that a partial has not bound."""
    try:
        _, *parameters = signature_of(factory).parameters.values()
    except ValueError:  # it takes nothing, or is written in C and has no signature
        return []
    return [
        each.name
        for each in parameters
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
        if each.name not in getattr(factory, "keywords", ())
    ]


def _shared_value(key: str, text: str) -> object:
    """An option that our agents get too means the same for a user's."""
    if key == "regularizer" and (":" in text or text in REGULARIZERS):
        return parse_regularizer(text)
    if key in ("rate", "lambda") and re.fullmatch(r"[\d.]+/[\d.]+", text):
        return parse_real(text, key)
    return literal(text)


def _plugged_in_regularizer(options: Mapping[str, str]) -> tuple[Factory, ...]:
    source = split_options(options.get("regularizer", ""))[0]
    return (plugins.load(source),) if ":" in source else ()


def _with_options(label: str, added: Mapping[str, str], has_options: bool) -> str:
    written = ",".join(f"{key}={value}" for key, value in added.items())
    return f"{label}{',' if has_options else ':'}{written}" if added else label


def _factory_label(factory: Factory) -> str:
    if isinstance(factory, partial):
        settings = [*map(repr, factory.args), *(f"{k}={v!r}" for k, v in factory.keywords.items())]
        return f"{_factory_label(factory.func)}:{','.join(settings)}"
    return getattr(factory, "__name__", type(factory).__name__)
