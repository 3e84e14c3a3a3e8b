"""Model text gives the model that it spells, or a ModelError."""

import random
from dataclasses import fields

import pytest

import lagwise as lw
from lagwise._cli.grammar import KINDS, parse_model

PIECES = [*KINDS, *"()(),,=++-'\". é\0∞", "1", "0.5", "-2", "1e999", "9" * 400, "nan", "range="]
PIECES += ["margin=", "coupled", "'free'", "dimension=", "model=", "sill=1", "__import__"]


def random_model(rng, depth=0):
    """It may be invalid, and then the constructor refuses it."""
    if depth < 3 and rng.random() < 0.2:
        return random_model(rng, depth + 1) + random_model(rng, depth + 1)
    kinds = [k for k in KINDS.values() if k is not lw.Custom]  # a function has no text
    kind = rng.choice([k for k in kinds if depth < 3 or not k._part_names])
    parts = [random_model(rng, depth + 1) for _ in kind._part_names]
    if kind is lw.Varying:
        return kind(
            *parts, sill=rng.choice([["a", "b c"], "smooth"]), range=rng.choice([None, "x"])
        )
    domains = lw.Gneiting()._domains if kind is lw.Gneiting else kind._domains
    names = [f.name for f in fields(kind) if f.name in domains and rng.random() < 0.5]
    options = {
        name: float(f"{rng.random() * 10 ** rng.choice([-9, 0, 0, 9]):.6g}") for name in names
    }
    if kind is lw.Gneiting and rng.random() < 0.5:
        options |= {"margin": "coupled", "dimension": 2}
    return kind(*parts, **({"period": None} if kind is lw.Periodic else {}) | options)


@pytest.mark.parametrize(
    ("text", "model"),
    [
        ("nugget + exponential", lw.Nugget() + lw.Exponential()),
        (" NUG(.1)+Sph( 2,range = 1e+3, ) ", lw.Nugget(0.1) + lw.Spherical(2, 1000)),
        (
            "anisotropic(exp + (matérn), azimuth=-30)",
            lw.Anisotropic(lw.Exponential() + lw.Matern(), 150),
        ),
        ("site-nugget(model=gneiting(time-range=2))", lw.SiteNugget(lw.Gneiting(time_range=2))),
        ("gneiting(margin=coupled, dimension=2)", lw.Gneiting(margin="coupled", dimension=2)),
    ],
)
def test_spellings(text, model):
    assert parse_model(text) == model


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ends at character 1"),
        ("nugget exponential", "'exponential' at character 8"),
        ("exponental", "Did you mean exponential"),
        ("exponential(rang=3)", "takes sill and range"),
        ("exponential(1, sill=2)", "multiple values"),
        ("exponential(sill=1, sill=2)", "twice"),
        ("matern(smoothness=1, 2)", "come first"),
        ("exponential(range=-1)", "range of Exponential"),
        ("exponential(range=2*3)", "needs ',' or"),
        ("__import__('os')", "character 1"),
        ("(" * 4000 + "nugget" + ")" * 4000, "nested 16 deep"),
        ("anisotropic(" * 500, "nested 16 deep"),
        ("nugget+" * 100 + "nugget", "64 parameters"),
        ("nugget+" * 10_000, "10,000 characters"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals(text, message):
    with pytest.raises(lw.ModelError, match=message):
        parse_model(text)


def test_any_repr_is_read_back():
    rng, valid = random.Random(0), 0
    for _ in range(600):
        try:
            model = random_model(rng)
        except lw.ModelError:
            continue
        assert repr(parse_model(repr(model))) == repr(model)
        assert parse_model(repr(model)).params == pytest.approx(model.params, rel=1e-5, abs=0)
        valid += 1
    assert valid > 200


def test_any_text_gives_a_model_or_a_model_error():
    rng, read = random.Random(1), 0
    start = "Nugget ( 1 ) + Advected ( Gneiting ( margin= 'coupled' , dimension= 2 ) , -2 )"
    for _ in range(2000):
        words = start.split() if rng.random() < 0.7 else []
        for _ in range(rng.randint(1, 2 if words else 8)):
            at = rng.randint(0, len(words))
            words[at : at + rng.randint(0, 1)] = [rng.choice(PIECES)]
        try:
            model = parse_model(" ".join(words))
        except lw.ModelError:
            continue
        assert parse_model(repr(model)) == model
        read += 1
    assert read > 25
