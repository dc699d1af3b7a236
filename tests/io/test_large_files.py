"""The compiled shortcut for large files gives what reading line by line gives."""

import random
import warnings
from decimal import Decimal

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal

from emdipole.io import read_table
from emdipole.io._reading import _extras, _text
from emdipole.io._reading._plain_rows import Shortcut

CELLS = [
    *["", " ", "*", "NaN", "n/a", "#N/A", "null", "nil", "-nan", "inf", "1e999", "-1e32"],
    *["-0", "+.5", "5.", ".", "-", "1e", "1E+3", "1_0", "0x1", "True", "−2", "1 2", "\0"],
    *["1,5", "1.250", "1,250", '"1,250.5"', "1.250,5", '"7"', '" 7 "', '"7', '7"', '"7"7'],
    *['"a,b"', '"a""b"', '"a\nb"', "Süd", "\udcfc", "\xa0", "\t", "x" * 80, "'=a", "1" * 25],
]  # fmt: skip
LINES = [
    *["", "  ", ",,,,,", "# a, note", '"#a",1,2,3,4,5', "/ b", "//Date 1", "/DUMMY 3"],
    *["Line 3", "Tie 4", "Test1 1 2 3 4 5", "Total,1,2,3,4,5", " SUM;1;2;3;4;5"],
]  # fmt: skip
LAYOUTS = [
    ("", "Line X Y Ch1 Ch2 Time Note", ",", "."),
    ("", "Line X Y Ch2 Ch1 UTC Fix", ";", ","),
    ("", "Id Ch1 X Y Ch2", "\t", "."),
    ("/", "X Y Ch1 Ch2 Time", " ", "."),
    ("/", "X Y Line Ch1 Ch2 Note", " ", ","),
    ("/", "X Y Ch1 Ch2", ",", "."),
    ("", "X Y Ch1 Tx Rx Fid", ",", "."),
]


def troubled(seed):
    """Return a small table with up to three faults in it."""
    dice = random.Random(seed)
    comment, names, delimiter, mark = dice.choice(LAYOUTS)
    words = {"Line": "a", "Id": "b", "Note": "c", "Time": "10:00:01.5", "Fix": "4"}
    rows = [
        [
            words.get(name, f"{dice.uniform(-9, 9):.2f}".replace(".", mark))
            for name in names.split()
        ]
        for _ in range(10)
    ]
    for i, row in enumerate(rows if "Tx" in names else []):
        row[3:] = "1", f'"{i % 2}"', f'"{i // 2}"'
    for _ in range(dice.randint(0, 3)):
        row = dice.choice(rows)
        match dice.randrange(8):
            case 0:
                rows.insert(dice.randrange(10), [dice.choice(LINES)])
            case 1:
                row.append(dice.choice(["", "9"]))
            case 2 if len(row) > 1:
                row.pop()
            case 3:
                rows.insert(dice.randrange(10), names.split())
            case _:
                row[dice.randrange(len(row))] = dice.choice(CELLS)
    return comment + "\n".join(map(delimiter.join, [names.split(), *rows]))


def outcome(path):
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            table = read_table(path)
    except ValueError as error:
        return str(error)
    columns = "positions", "line", "time", "fix", "row_numbers"
    return [
        table.values.filled(np.nan),
        list(map(str, table.notices)),
        *(getattr(table, name) for name in columns),
    ]


def test_the_same_numbers_and_the_same_refusals(tmp_path, monkeypatch):
    counts, read = [], Shortcut.read

    def counting(*arguments):
        plain = read(*arguments)
        counts.append(len(plain.rows))
        return plain

    monkeypatch.setattr(Shortcut, "read", counting)
    path, n_refused = tmp_path / "a.txt", 0
    for seed in range(300):
        path.write_text(troubled(seed), "utf-8", "surrogateescape")
        expected = outcome(path)
        n_refused += isinstance(expected, str)
        with monkeypatch.context() as patch:
            for name, size in ("_LARGE", 0), ("_HEAD", 1), ("_BLOCK", 40 + seed % 200):
                patch.setattr(_text, name, size)
            patch.setattr(_extras, "_MANY_CELLS", 1)
            assert_equal(outcome(path), expected, repr(troubled(seed)))
    assert sum(counts) > 1000
    assert 40 < n_refused < 200


@pytest.mark.parametrize("form", ["{!r}", "{:.18e}", "{:.7g}", "{:.3f}"])
def test_each_number_is_the_nearest_float(form):
    generator = np.random.default_rng(0)
    exponents = generator.integers(-3 if "f" in form else -240, 15, 20_000)
    numbers = generator.normal(size=len(exponents)) * 10.0**exponents
    cells = list(map(form.format, numbers.tolist()))
    plain = Shortcut(",", 1, [0], [], ["#"]).read("\n".join(cells) + "\n", ".")
    assert len(plain.left) < 20
    assert_array_equal(plain.numbers[:, 0], [float(cells[i]) for i in plain.rows])


def test_a_number_halfway_between_two_floats_is_not_guessed():
    cells = [str(Decimal(2**51 + k) + Decimal("0.25")) for k in range(200)]
    cells += [str(2**53 + 2 * k + 1) for k in range(200)]
    plain = Shortcut(",", 1, [0], [], ["#"]).read("\n".join(cells) + "\n", ".")
    assert len(plain.left) == len(cells)
