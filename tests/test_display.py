from itertools import count

import numpy as np

from harmonic_env._display import cell_text, short_table


def test_a_table_as_text():
    table = short_table(
        "Scores", ["Agent", "Gap"], [("学習", 0.123456), ("b", None)], 2, ["A note."]
    )
    assert table.text() == "Scores\nAgent  Gap\n学習   0.1235\nb      -\nA note."


def test_an_endless_table_is_cut_and_says_so():
    table = short_table("Large", ["", *"abcdefghijklmnopqrst"], map(count, count()), 10**9)
    assert np.shape(table.rows) == (12, 10)
    assert table.notes == ["The first 12 of 1,000,000,000 rows and 9 of 20 columns."]


def test_users_text_stays_text():
    name = "<script>$x$\x1b[2J"
    table = short_table(name, [name, name], [[name, name]], 1, [name])
    assert table.html().count(r"&lt;script&gt;$x$\x1b[2J") == 6
    assert table.html().startswith('<div class="tex2jax_ignore mathjax_ignore">')
    assert table.text().count(r"<script>$x$\x1b[2J") == 6
    assert len(short_table("x" * 10**6, ["y" * 10**6], [["z" * 10**6]], 1).text()) < 500


def test_values_in_cells():
    values = [-0.0, np.nan, True, np.int64(12_345), 1e-17, np.arange(9)]
    texts = ["0", "-", "yes", "12,345", "1e-17", "0, 1, 2, 3, 4, 5, 6, 7, ..."]
    assert list(map(cell_text, values)) == texts
