"""Who plays in a sweep: agents and mixed line-ups, each crossed with the axes that it takes."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product
from types import EllipsisType
from typing import Any, NamedTuple, TypeAlias, cast

from harmonic_env._arguments import listed, signature_of, split_options
from harmonic_env._text import unknown
from harmonic_env.engines.jax.agent import optimizer_hint
from harmonic_env.games.base import BaseGame
from harmonic_env.lineups.members import in_player_order, split_members
from harmonic_env.lineups.registry import ALIASES, literal
from harmonic_env.lineups.specs import AgentLike, AgentSpec, parse_agent
from harmonic_env.studies.sweeps.manifest import MAX_CELLS, check_runs
from harmonic_env.studies.sweeps.spelling import VERSUS, without_addresses

Entry: TypeAlias = AgentLike | Sequence[AgentLike | EllipsisType]
Axes: TypeAlias = dict[str, list[str]]

FLAG_AXES = ("rate", "lambda", "regularizer")


class Entrant(NamedTuple):
    """An agent or a line-up as it was given, or a pair of cross-play."""

    entry: Entry
    name: str | None = None  # to show in its place
    pair: tuple[str, str] | None = None
    # Two lambdas have one label, so a class or a function is also known by the name it was given.
    tag: str = ""


class LineupSpec(NamedTuple):
    """One spec for all seats, or one for each. With `fills_up` the last takes any further seats."""

    specs: tuple[AgentSpec, ...]
    fills_up: bool
    entrant: Entrant
    name: str  # without the axes' values
    options: dict[str, str]
    swept: dict[str, str]  # its values on the axes

    @property
    def identity(self) -> str:
        """What the sweep's folder knows it by."""
        return _joined([spec.label for spec in self.specs], self.fills_up) + self.entrant.tag

    @property
    def label(self) -> str:
        if self.entrant.name is None:
            return self.identity
        values = ", ".join(f"{key}={text}" for key, text in self.swept.items())
        return f"{self.name} ({values})" if values else self.name

    def seats(self, game: BaseGame) -> tuple[AgentSpec, ...]:
        if len(self.specs) == 1:
            return self.specs
        try:
            members: list[AgentSpec | EllipsisType] = list(self.specs)
            if self.fills_up:
                members.append(...)
            return tuple(in_player_order(members, game))
        except ValueError as error:
            raise ValueError(f"{self.name}: {error}") from None


class _Member(NamedTuple):
    """One agent of a line-up, before the axes have set anything."""

    given: AgentLike
    plain: AgentSpec
    open_axes: list[str]


class _Filled(NamedTuple):
    """A member at one point of the axes."""

    spec: AgentSpec
    taken: dict[str, str]  # its values on the axes that apply to it there


def bounded_list(items: Any, what: str) -> list[Any]:
    """`listed`, without walking all of an endless range."""
    if isinstance(items, str) or not hasattr(type(items), "__iter__"):
        return listed(items)
    first = list(islice(items, MAX_CELLS + 1))
    if len(first) > MAX_CELLS:
        raise ValueError(f"a sweep takes at most {MAX_CELLS:,} {what}")
    return first


def read_entrants(agents: Any, cross_play: bool) -> list[Entrant]:
    """From a list of agents and line-ups, or a dict of them by name."""
    _refuse_optimizer(agents)
    if isinstance(agents, Mapping):
        entrants = [_named(name, agents[name]) for name in bounded_list(agents, "agents")]
    else:
        entrants = _numbered(bounded_list(agents, "agents"))
    if not cross_play:
        return entrants
    if any(isinstance(each.entry, tuple | list) for each in entrants):
        raise ValueError("cross-play makes its own line-ups: give it single agents")
    check_runs(len(entrants) ** 2, 1)
    names = [each.name or without_addresses(_label(each.entry)) + each.tag for each in entrants]
    return [
        Entrant(
            first.entry if first is second else (first.entry, second.entry, ...),  # type: ignore[arg-type]
            VERSUS.join(pair),
            pair,
            first.tag if first is second else first.tag + second.tag,
        )
        for (first, second), pair in zip(
            product(entrants, entrants), product(names, names), strict=True
        )
    ]


def _numbered(entries: list[Entry]) -> list[Entrant]:
    """Those whose labels differ only in the addresses of objects are told apart by a number."""
    alike: dict[str, list[str]] = {}
    entrants = []
    for entry in entries:
        label = _label(entry)
        others = alike.setdefault(without_addresses(label), [])
        if label not in others:
            others.append(label)
        number = others.index(label) + 1
        entrants.append(Entrant(entry, tag=f" #{number}" if number > 1 else ""))
    return entrants


def _agents_of(entry: Entry) -> tuple[list[AgentLike], bool]:
    """And whether the last takes any further seats."""
    _refuse_optimizer(entry)
    return split_members(entry if isinstance(entry, tuple | list) else [cast(AgentLike, entry)])


def _refuse_optimizer(entry: object) -> None:
    """One of optax's is a tuple of functions, which would pass for a line-up."""
    if hint := optimizer_hint(entry):
        raise TypeError(f"expected an agent's class or name{hint}")


def _label(entry: Entry) -> str:
    agents, fills_up = _agents_of(entry)
    labels = [parse_agent(agent).label for agent in agents]
    return VERSUS.join([*labels, "..."] if fills_up else labels)


def _named(name: object, entry: Entry) -> Entrant:
    if not isinstance(name, str) or not name.strip():
        raise ValueError(f"an agent's name must be text that is not empty, got {name!r:.80}")
    members = entry if isinstance(entry, tuple | list) else [entry]
    if any(map(callable, members)):
        return Entrant(entry, name, tag=f" (as {name})")
    is_its_spec = name == VERSUS.join("..." if each is ... else str(each) for each in members)
    return Entrant(entry, None if is_its_spec else name)


def read_axes(flags: Mapping[str, Any], others: Mapping[str, Any]) -> Axes:
    """Values become text, as in a spec, since that is how a sweep's folder knows them."""
    if not isinstance(others, Mapping):
        raise TypeError(f"axes must be a dict such as {{'temperature': [0.1, 1]}}, got {others!r}")
    axes = {key: list(map(str, bounded_list(values, "values"))) for key, values in flags.items()}
    axes = {key: texts for key, texts in axes.items() if texts}
    for name, values in others.items():
        key = str(name).replace("-", "_")
        if key in axes:
            raise ValueError(f"the axis {key} is given twice")
        axes[key] = [_as_text(value, key) for value in bounded_list(values, "values")]
        if not axes[key]:
            raise ValueError(f"the axis {key} has no values")
    return axes


def cross(
    entrants: Sequence[Entrant], axes: Axes, games: int, seeds: int, skips_users: bool
) -> list[LineupSpec]:
    """Each entrant at every combination of the axes that one of its agents leaves open.

    Args:
        games, seeds: how many there are, so that too large a grid is refused before it is built.
        skips_users: give no axis to a user's agent.
    """
    lineups: list[LineupSpec] = []
    taken, open_options = set[str](), set[str]()
    missed: dict[tuple[str, str], None] = {}
    for entrant in entrants:
        agents, fills_up = _agents_of(entrant.entry)
        members = [_read_member(agent, axes, skips_users) for agent in agents]
        plain = _joined([member.plain.label for member in members], fills_up)
        name = entrant.name or plain + entrant.tag
        own = {key: axes[key] for key in axes if any(key in each.open_axes for each in members)}
        check_runs(games * (len(lineups) + math.prod(map(len, own.values()))), seeds)
        for filled, swept in _variants(members, own):
            specs, options = tuple(each.spec for each in filled), _shown_options(filled, own)
            lineups.append(LineupSpec(specs, fills_up, entrant, name, options, swept))
            taken.update(swept)
        for _, spec, keys in members:
            open_options.update(spec.settable)
            if spec.is_users:
                skipped = (key for key in axes if key not in keys and key not in spec.options)
                missed |= dict.fromkeys((spec.label, key) for key in skipped)
    for key in axes:
        if key not in taken:
            hint = "" if key in FLAG_AXES else f": {unknown('option', key, sorted(open_options))}"
            flag = f"--{key}" if key in FLAG_AXES else f"the axis {key}"
            raise ValueError(f"none of the agents takes {flag}, or each sets its own{hint}")
    why = "this sweep was begun without it" if skips_users else "it has no such option left open"
    for label, key in missed:
        warnings.warn(f"the axis {key} does not apply to {label}: {why}", stacklevel=3)
    return lineups


def _joined(labels: list[str], fills_up: bool) -> str:
    return without_addresses(VERSUS.join([*labels, "..."] if fills_up else labels))


def _read_member(agent: AgentLike, axes: Axes, skips_users: bool) -> _Member:
    spec = parse_agent(agent)
    if spec.is_users:
        return _Member(agent, spec, [] if skips_users else [k for k in axes if k in spec.settable])
    open_axes = [
        key
        for key in axes
        if ALIASES.get(key, key) in spec.settable
        or (_is_of_regularizer(key) and "regularizer" in spec.options)
    ]
    return _Member(agent, spec, open_axes)


def _variants(members: list[_Member], axes: Axes) -> Iterator[tuple[list[_Filled], dict[str, str]]]:
    """The members at each point of the axes, and that point as far as it applies to them."""
    for values in product(*axes.values()):
        point = dict(zip(axes, values, strict=True))
        filled = [_fill(member, point) for member in members]
        idle = [key for key in axes if not any(key in each.taken for each in filled)]
        # A regularizer without q is played once, and not at each q.
        if all(point[key] == axes[key][0] for key in idle):
            yield filled, {key: text for key, text in point.items() if key not in idle}


def _shown_options(filled: list[_Filled], axes: Axes) -> dict[str, str]:
    """For each option, its value in the seats where an axis set it, or else in all that have it."""
    keys = [*FLAG_AXES, *axes, *(key for each in filled for key in each.spec.options)]
    options = {}
    for key in dict.fromkeys(keys):
        swept = [spec.options.get(key, taken[key]) for spec, taken in filled if key in taken]
        fixed = [spec.options[key] for spec, _ in filled if key in spec.options]
        if swept or fixed:
            options[key] = VERSUS.join(dict.fromkeys(swept or fixed))
    return options


def _fill(member: _Member, point: dict[str, str]) -> _Filled:
    values = {key: point[key] for key in member.open_axes}
    clash = f"two of the axes {', '.join(values)} are one option of {member.plain.label}"
    if member.plain.is_users:
        spec = parse_agent(member.given, values)
        if len(spec.arguments) < len(member.plain.arguments) + len(values):
            raise ValueError(clash)
        return _Filled(spec, values)

    own = {key: text for key, text in values.items() if not _is_of_regularizer(key)}
    options = {ALIASES.get(key, key): text for key, text in own.items()}
    if len(options) < len(own):
        raise ValueError(clash)
    spec = parse_agent(member.given, options)
    nested = {k: text for k, text in values.items() if k not in own and _regularizer_takes(spec, k)}
    if nested:
        written = "".join(f":{key}={text}" for key, text in nested.items())
        spec = parse_agent(f"{member.given}{written}", options)
    return _Filled(spec, own | nested)


def _is_of_regularizer(key: str) -> bool:
    return key == "q" or key.startswith("regularizer.")


def _regularizer_takes(spec: AgentSpec, key: str) -> bool:
    name, given = key.removeprefix("regularizer."), split_options(spec.options["regularizer"])[1]
    parameters = signature_of(type(spec.arguments["regularizer"])).parameters
    return name in parameters and name not in given


def _as_text(value: Any, key: str) -> str:
    if isinstance(value, str):
        return value
    value = value.tolist() if hasattr(value, "tolist") else value
    text = repr(value).replace("inf", "1e999") if isinstance(value, float) else repr(value)
    if literal(text) != value:
        raise TypeError(
            f"the axis {key} takes numbers, text and lists of them, not {value!r:.80}: for other "
            "values, give each agent its own with functools.partial"
        )
    return text
