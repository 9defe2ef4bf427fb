"""Reading a table as a user does, who follows the advice."""

import re
import warnings

import harmonic_env as he


def attempt(source):
    """The game or None, and the one warning or the refusal."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            game = he.load_game(source)
        except ValueError as error:
            return None, str(error)
    assert len(caught) <= 1
    return game, str(caught[0].message) if caught else ""


def check_advice(source, game, message):
    """The confirmation gives the same game in silence, and each offer a game of its shape."""
    assert "Game.from_frame" in message
    if game is not None:
        confirmation = re.search(r"To confirm this, add (.*?) to the file's name", message)[1]
        assert attempt(source + confirmation) == (game, "")
    for offer, shape in re.findall(r" (:\w+=\S+) \(([\dx]+)\)", message):
        assert "x".join(map(str, attempt(source + offer)[0].shape)) == shape


def read_silently(source):
    game, message = attempt(source)
    assert not message
    return game


def read_with_warning(source, pattern):
    game, message = attempt(source)
    assert game is not None, message
    assert re.search(pattern, message), message
    check_advice(source, game, message)
    return game


def refusal(source, pattern):
    game, message = attempt(source)
    assert game is None
    assert re.search(pattern, message), message
    check_advice(source, game, message)
    return message
