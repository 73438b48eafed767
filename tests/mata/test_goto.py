import pytest


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("i = 0\nagain: i++\nif (i < 5) goto again\nreturn(i)", 5),
        ("goto last\nreturn(1)\nlast:\nreturn(2)", 2),
        ("for (i=1; i<9; i++) for (j=1; j<9; j++) if (i*j==12) goto out\nout: return(10*i+j)", 26),
        (
            "s = 0\nfor (i=1; i<=9; i++) {\nif (i == 2) goto skip\nif (i == 3) continue\n"
            "if (i == 5) break\ns = s + i\nskip: s = s + 100\n}\nreturn(s)",
            305,
        ),
        ("x = 1\nn = 0\nagain: y = sum(x * 2)\nx = (x, x)\nif (++n < 3) goto again\nreturn(y)", 8),
        ("n = 0\nouter: n++\n{\ninner: n++\nif (n < 3) goto inner\nif (n < 6) goto outer\n}\n"
         "return(n)", 7),
    ],
)  # fmt: skip
def test_goto(mata, body, expected):
    assert mata(f"real f()\n{{\n{body}\n}}\nf()") == expected


@pytest.mark.parametrize(
    ("body", "rc", "saying"),
    [
        ("goto inside\nif (0) {\ninside: 1\n}", 198, "goto into a block"),
        ("twice: 1\ntwice: 2", 3000, "multiply defined"),
    ],
)
def test_bad_labels(stata, body, rc, saying):
    stata.fails(f"mata:\nvoid f()\n{{\n{body}\n}}\nf()\nend", rc, saying)
