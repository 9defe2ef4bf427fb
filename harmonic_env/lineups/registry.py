"""The one table of our learners and their wrappers, and their options from text."""

import ast
from collections.abc import Callable, Collection, Mapping
from functools import partial
from operator import attrgetter
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

import harmonic_agents as ha
from harmonic_agents.regularizers import REGULARIZERS
from harmonic_env._arguments import parse_real, split_options, whole_number
from harmonic_env._text import unknown
from harmonic_env.games.shapes import Array
from harmonic_env.lineups import plugins

Factory: TypeAlias = Callable[..., Any]


class BuiltIn(NamedTuple):
    """A learner by name. If it takes a `rate` and has no default for it, it gets the safe one."""

    kind: type
    options: tuple[str, ...]
    defaults: Mapping[str, str] = MappingProxyType({})

    def beside(self, given: Collection[str]) -> "BuiltIn":
        """This entry, for a spec with these options: `weights` takes the place of `lambda`."""
        if "weights" not in given or "weights" not in self.options:
            return self
        if "lambda" in given:
            raise ValueError("give lambda or weights, not both: lambda=λ means weights=λ,1−λ")
        options = tuple(key for key in self.options if key != "lambda")
        defaults = {key: text for key, text in self.defaults.items() if key in options}
        return BuiltIn(self.kind, options, defaults)


class Wrapper(NamedTuple):
    """A prefix to any agent's spec.

    `wrap` gets a function that makes the agent, the action count, and the wrapper's own options.
    `inside` finds that agent in an instance.
    """

    kind: type
    wrap: Callable[..., ha.Agent]
    options: tuple[str, ...] = ()
    inside: Callable[[Any], ha.Agent] = attrgetter("learner")


def _delayed(make: Factory, action_count: int, delay: int | None = None) -> ha.Delayed:
    if delay is None:
        raise ValueError("say how many rounds late its feedback is, as in delayed-ftrl:delay=4")
    return ha.Delayed(make(), delay)


_FTRL_OPTIONS = ("rate", "regularizer", "decay", "after", "start")
_PLUS_OPTIONS = (*_FTRL_OPTIONS, "lambda", "weights")

BUILT_IN = {
    "ftrl": BuiltIn(ha.FTRL, _FTRL_OPTIONS),
    "optimistic": BuiltIn(ha.FTRLPlus, _PLUS_OPTIONS, {"lambda": "0"}),
    "extra-step": BuiltIn(ha.FTRLPlus, (*_FTRL_OPTIONS, "lambda"), {"lambda": "1"}),
    "adaptive": BuiltIn(
        ha.AdaptiveFTRLPlus, ("regularizer", "lambda", "scale", "start"), {"lambda": "0"}
    ),
    "restarted": BuiltIn(ha.RestartedFTRLPlus, ("regularizer", "start")),
    "accelerated": BuiltIn(ha.AcceleratedMirrorAscent, ("jumps", "metric", "start")),
    "damped": BuiltIn(
        ha.DampedFTRLPlus,
        (*_PLUS_OPTIONS, "pull", "follow"),
        {
            "rate": "0.12",
            "decay": "1",
            "after": "500",
            "lambda": "0",
            "pull": "0.08",
            "follow": "0.04",
        },
    ),
    "magnetic": BuiltIn(
        ha.MagneticMirrorDescent,
        ("rate", "temperature", "magnet", "start"),
        {"rate": "0.1", "temperature": "0.1"},
    ),
    "moving-anchor": BuiltIn(
        ha.MovingAnchor,
        ("rate", "pull", "period", "start"),
        {"rate": "0.01", "pull": "0.1", "period": "1000"},
    ),
    "policy-gradient": BuiltIn(
        ha.SoftmaxPolicyGradient, ("rate", "entropy", "start"), {"rate": "0.1", "entropy": "0"}
    ),
    "q-learning": BuiltIn(
        ha.BoltzmannQLearning,
        ("rate", "temperature", "start"),
        {"rate": "0.01", "temperature": "0.1"},
    ),
    "regret-matching": BuiltIn(ha.RegretMatching, ("start",)),
    "predictive-regret-matching": BuiltIn(ha.PredictiveRegretMatchingPlus, ("start",)),
    "ir-prm": BuiltIn(ha.IRPRMPlus, ("start",)),
    "fictitious-play": BuiltIn(ha.FictitiousPlay, ("start",)),
    "exp3": BuiltIn(ha.EXP3, ()),
    "fixed": BuiltIn(ha.FixedStrategy, ("strategy",)),
}
WRAPPERS = {
    "bandit-": Wrapper(ha.Bandit, lambda make, action_count: ha.Bandit(make(), action_count)),
    "delayed-": Wrapper(ha.Delayed, _delayed, ("delay",), attrgetter("agent")),
    "blum-mansour-": Wrapper(ha.BlumMansour, ha.BlumMansour, inside=lambda own: own.learners[0]),
}
ALIASES = {"λ": "lambda", "extrapolation": "lambda", "learning_rate": "rate"}

_NAMES = {entry.kind: name for name, entry in BUILT_IN.items()}
_PREFIXES = {wrapper.kind: prefix for prefix, wrapper in WRAPPERS.items()}


def is_built_in(kind: object) -> bool:
    """Whether it is the class of one of our learners, and no subclass of the user's."""
    return isinstance(kind, type) and kind in _NAMES


def label_of(agent: object) -> str:
    """An instance's name in results. The FTRL+ learners go by their names in specs."""
    kind = type(agent)
    if type(agent) is ha.FTRLPlus:
        return {(0.0, 1.0): "optimistic", (1.0, 0.0): "extra-step"}.get(agent.weights, "FTRL+")
    if prefix := _PREFIXES.get(kind):
        return prefix + label_of(WRAPPERS[prefix].inside(agent))
    if kind in _NAMES and issubclass(kind, ha.FTRLPlus):
        return _NAMES[kind]
    return kind.__name__


def class_name(agent: object) -> str:
    """For messages. A wrapper is named with the agent inside, as in `Delayed(Hedge)`."""
    prefix = _PREFIXES.get(type(agent))
    inside = f"({class_name(WRAPPERS[prefix].inside(agent))})" if prefix else ""
    return type(agent).__name__ + inside


def noise_warning(agent: object) -> str | None:
    """What to tell someone who seats this agent under noisy, sampled or bandit feedback."""
    for wrapper in WRAPPERS.values():
        if isinstance(agent, wrapper.kind):
            return noise_warning(wrapper.inside(agent))
    if isinstance(agent, ha.AcceleratedMirrorAscent):
        return (
            "the accelerated learner needs exact feedback, and does not settle under noisy, "
            "sampled or bandit feedback. Use damped, or restarted for payoffs of unknown size"
        )
    return None


def chosen_rate(agent: object) -> float | Array:
    """The η of an FTRL learner that is given one, inside any wrappers. Of others, NaN."""
    for wrapper in WRAPPERS.values():
        if isinstance(agent, wrapper.kind):
            return chosen_rate(wrapper.inside(agent))
    if not isinstance(agent, ha.FTRL):
        return float("nan")
    name = next(_NAMES[kind] for kind in type(agent).__mro__ if kind in _NAMES)
    return agent.learning_rate if "rate" in BUILT_IN[name].options else float("nan")


def parse_regularizer(spec: str) -> ha.Regularizer:
    name, options = split_options(spec)
    if name not in REGULARIZERS and ":" not in name:
        raise ValueError(f"{unknown('regularizer', name, REGULARIZERS)}; or my_file.py:MyClass")
    factory = REGULARIZERS.get(name) or plugins.load(name)
    try:
        regularizer = factory(**{key: literal(value) for key, value in options.items()})
    except Exception as error:
        raise ValueError(f"cannot make the regularizer {spec}: {error}") from error
    if not isinstance(regularizer, ha.Regularizer):
        raise TypeError(f"{name} must give a harmonic_agents.Regularizer, got {regularizer!r}")
    return regularizer


def parse_strategy(text: str) -> list[float] | None:
    return None if text == "uniform" else _parse_reals(text, "a probability")


def _parse_reals(text: str, name: str) -> list[float]:
    entries = text.strip("[]()").replace(",", " ").split() or [text]
    return [parse_real(entry, name) for entry in entries]


def _parse_count(text: str, name: str, least: int) -> int:
    return whole_number(parse_real(text, name), name, least)


def _parse_switch(text: str, name: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise ValueError(f"{name} must be true or false, got {text!r}")
    return text.lower() == "true"


def _parse_schedule(decay: str | None, after: str | None) -> ha.PowerDecay | None:
    if decay is None:
        raise ValueError("after= says when a decay sets in, so give one too, as in decay=0.5")
    power = 0 if decay.lower() == "none" else parse_real(decay, "the decay")
    if power == 0:
        return None
    return ha.PowerDecay(power, 1 if after is None else parse_real(after, "after"))


def parse_options(options: Mapping[str, str]) -> dict[str, Any]:
    readers: dict[str, tuple[str, Callable[[str], Any]]] = {
        "rate": (
            "learning_rate",
            lambda text: None if text == "safe" else parse_real(text, "the rate"),
        ),
        "lambda": ("extrapolation", partial(parse_real, name="lambda")),
        "scale": ("scale", partial(parse_real, name="the scale")),
        "weights": ("extrapolation", partial(_parse_reals, name="a weight")),
        "decay": ("schedule", partial(_parse_schedule, after=options.get("after"))),
        "after": ("schedule", partial(_parse_schedule, options.get("decay"))),
        "temperature": ("temperature", partial(parse_real, name="the temperature")),
        "pull": ("pull", partial(parse_real, name="the pull")),
        "follow": ("follow", partial(parse_real, name="follow")),
        "period": ("period", partial(_parse_count, name="the period", least=1)),
        "delay": ("delay", partial(_parse_count, name="the delay", least=0)),
        "entropy": ("entropy_bonus", partial(parse_real, name="the entropy bonus")),
        "jumps": ("jumps", partial(_parse_switch, name="jumps")),
        "metric": ("metric", str),
        "magnet": ("magnet", parse_strategy),
        "regularizer": ("regularizer", parse_regularizer),
        "start": ("start", parse_strategy),
        "strategy": ("strategy", parse_strategy),
    }
    return {readers[key][0]: readers[key][1](text) for key, text in options.items()}


def literal(text: str) -> object:
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (ValueError, SyntaxError):
        return text
