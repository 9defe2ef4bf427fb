"""Our agents and regularizers by name, and their options from text."""

import ast
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

import harmonic_agents as ha
from harmonic_env._arguments import parse_real, split_options, whole_number
from harmonic_env._text import unknown
from harmonic_env.lineups import plugins

Factory: TypeAlias = Callable[..., Any]

_FTRL_OPTIONS = ("rate", "regularizer", "decay", "start")
_PLUS_OPTIONS = (*_FTRL_OPTIONS, "lambda")

# name: (class, the options that it takes, their defaults)
BUILT_IN: dict[str, tuple[Factory, tuple[str, ...], dict[str, str]]] = {
    "ftrl": (ha.FTRL, _FTRL_OPTIONS, {}),
    "optimistic": (ha.FTRLPlus, _PLUS_OPTIONS, {"lambda": "0"}),
    "extra-step": (ha.FTRLPlus, _PLUS_OPTIONS, {"lambda": "1"}),
    "adaptive": (ha.AdaptiveFTRLPlus, ("regularizer", "lambda", "scale", "start"), {"lambda": "0"}),
    "restarted": (ha.RestartedFTRLPlus, ("regularizer", "start"), {}),
    "magnetic": (
        ha.MagneticMirrorDescent,
        ("rate", "temperature", "magnet", "start"),
        {"rate": "0.1", "temperature": "0.1"},
    ),
    "moving-anchor": (
        ha.MovingAnchor,
        ("rate", "pull", "period", "start"),
        {"rate": "0.01", "pull": "0.1", "period": "1000"},
    ),
    "policy-gradient": (
        ha.SoftmaxPolicyGradient,
        ("rate", "entropy", "start"),
        {"rate": "0.1", "entropy": "0"},
    ),
    "q-learning": (
        ha.BoltzmannQLearning,
        ("rate", "temperature", "start"),
        {"rate": "0.01", "temperature": "0.1"},
    ),
    "regret-matching": (ha.RegretMatching, ("start",), {}),
    "predictive-regret-matching": (ha.PredictiveRegretMatchingPlus, ("start",), {}),
    "fictitious-play": (ha.FictitiousPlay, ("start",), {}),
    "exp3": (ha.EXP3, (), {}),
    "fixed": (ha.FixedStrategy, ("strategy",), {}),
}
REGULARIZERS: dict[str, Factory] = {
    "entropic": ha.Entropic,
    "euclidean": ha.Euclidean,
    "tsallis": ha.Tsallis,
    "log-barrier": ha.LogBarrier,
}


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
    if text == "uniform":
        return None
    entries = text.strip("[]()").replace(",", " ").split() or [text]
    return [parse_real(entry, "a probability") for entry in entries]


def parse_options(options: Mapping[str, str]) -> dict[str, Any]:
    readers: dict[str, tuple[str, Callable[[str], Any]]] = {
        "rate": (
            "learning_rate",
            lambda text: None if text == "safe" else parse_real(text, "the rate"),
        ),
        "lambda": ("extrapolation", partial(parse_real, name="lambda")),
        "scale": ("scale", partial(parse_real, name="the scale")),
        "decay": ("schedule", lambda text: ha.PowerDecay(parse_real(text, "the decay"))),
        "temperature": ("temperature", partial(parse_real, name="the temperature")),
        "pull": ("pull", partial(parse_real, name="the pull")),
        "period": (
            "period",
            lambda text: whole_number(parse_real(text, "the period"), "the period", 1),
        ),
        "entropy": ("entropy_bonus", partial(parse_real, name="the entropy bonus")),
        "magnet": ("magnet", parse_strategy),
        "regularizer": ("regularizer", parse_regularizer),
        "start": ("start", parse_strategy),
        "strategy": ("strategy", parse_strategy),
    }
    return {readers[key][0]: readers[key][1](text) for key, text in options.items()}


def literal(text: str) -> Any:
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (ValueError, SyntaxError):
        return text
