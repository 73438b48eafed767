import numpy as np
import pytest

THREE_LEVELS = "nlogit choice cost wait || way: || kind: || mode:, case(id) base(Car)"


@pytest.fixture
def nests(trips):
    trips.run("""nlogitgen way = mode(fly: Air, ground: Train | Bus | 4)
        nlogitgen kind = mode(Air: Air, public: Train | Bus, private: Car)""")
    return trips


def test_greenes_nonnormalized_model(nests):
    """Greene, Econometric Analysis, the chapter on discrete choice."""
    nests.run("nlogit choice travelcost termtime || way: income || mode:, case(id) base(4) nonn")
    assert nests.e["ll"] == pytest.approx(-193.6561, abs=1e-4)
    names = "Air:_cons", "mode:termtime", "fly:income", "/way:fly_tau", "/way:ground_tau"
    found = [nests.value(f"_b[{name}]") for name in names]
    assert found == pytest.approx([6.042, -0.1126, 0.01533, 0.5860, 0.3890], rel=3e-4)


def test_statas_log(stata, reference_data):
    stata.use(reference_data / "travel2.dta")
    printed = stata.run("""nlogitgen type = mode(public: Train | Bus, private: Car)
        nlogit choice time invc || type:psize,base(private)||mode:hinc,base(3) case(id)""")
    assert stata.e["ll"] == pytest.approx(-71.596852, abs=1e-6)
    assert "       psize |          0  (base)" in printed
    assert "LR test for IIA (tau=1): chi2(2) = 13.95" in printed
    assert stata.value("_se[/type:public_tau]") == pytest.approx(0.1057724, rel=1e-4)


def test_taus_of_one_give_the_conditional_logit(nests):
    nests.run("cmclogit choice cost wait")
    logit = nests.e["ll"]
    printed = nests.run(THREE_LEVELS)
    assert nests.e["ll_c"] == pytest.approx(logit) and nests.e["df_c"] == 5
    assert "branch 1 of level 2 is degenerate" in printed
    nests.run(f"""constraint 1 [public_tau]_cons = 1
        constraint 2 [/way]ground_tau = [/kind]public_tau
        constraint 3 _b[/kind:Air_tau] = 1
        {THREE_LEVELS} constraints(1/3)""")
    assert nests.e["ll"] == pytest.approx(logit)


def test_predictions_at_each_level(nests, scores_give_the_variance):
    nests.run("""drop if !choice & mod(id + mode, 5) == 0
        nlogit choice cost wait || way: income || kind: || mode:, case(id) vce(opg)""")
    scores_give_the_variance(nests)
    value = nests.e["ll"]
    nests.run("""estimates save fit
        estimates use fit
        predict p*
        predict last
        predict given*, condp
        predict inclusive, iv hlevel(2)
        predict index, xb
        egen sum = total(p3), by(id kind)
        egen odds = total(exp(index / _b[/kind:public_tau])), by(id kind)""")
    column, is_public = nests.column, nests.column("kind") == 2
    assert np.log(column("last")) @ column("choice") == pytest.approx(value)
    np.testing.assert_allclose(column("sum"), column("p2"))
    np.testing.assert_allclose(column("given1") * column("given2") * column("given3"), column("p3"))
    np.testing.assert_allclose(column("inclusive")[is_public], np.log(column("odds"))[is_public])


def test_margins_are_differences_of_predictions(nests):
    nests.run(f"""{THREE_LEVELS}
        margins, dydx(cost) outcome(Train) alternative(Bus)
        matrix effect = r(b)
        estat summarize
        predict before
        replace cost = cost + 1e-6 if mode == 3
        predict after""")
    slopes = (nests.column("after") - nests.column("before"))[nests.column("mode") == 2] / 1e-6
    assert nests.matrix("effect")[0, 0] == pytest.approx(slopes.mean(), rel=1e-4)


def test_a_variable_of_the_alternatives_has_no_base(nests):
    nests.run("nlogit choice || way: || mode: cost income, case(id) base(Car) noconstant")
    assert list(nests.e["b"].columns)[6:8] == ["Car:cost", "Car:o.income"]


def test_replicates_keep_the_bases(nests):
    """Without the first part of the travellers, the other nest is chosen most."""
    nests.run("""nlogitgen own = mode(yes: Air | Car, no: Train | Bus)
        egen part = total(choice & own == 1 & mod(id, 3) == 0), by(id)
        replace part = 2 + mod(id, 2) if !part""")
    command, found = "nlogit choice cost wait {} || own: income{} || mode:, case(id) base(4) ", []
    for part in (1, 2, 3):
        nests.run(command.format(f"if part != {part}", ", base(yes)"))
        found.append(nests.value("_b[no:income]"))
    nests.run(command.format("", "") + "vce(jackknife, cluster(part))")
    assert nests.value("_se[no:income]") == pytest.approx(np.sqrt(2 * np.var(found)), rel=1e-3)


def test_the_tree(nests):
    assert """
 way     N      kind     N      mode   N   k
----------------------------------------------
 fly    210 --- Air     210 --- Air   210  58
 ground 630 --- public  420 --- Train 210  63
             |               +- Bus   210  30
             +- private 210 --- Car   210  59
----------------------------------------------
                               total  840 210
""" in nests.run("nlogittree mode kind way, choice(choice)")
    nests.run("replace choice = 1 in 1\nnlogittree mode way, choice(choice) case(id) generate(bad)")
    assert nests.column("bad").tolist() == [1] * 4 + [0] * 836


@pytest.mark.parametrize(
    ("command", "rc", "saying"),
    [
        (f"replace kind = 3 in 2\n{THREE_LEVELS}", 459, "Train is in more than one nest"),
        ("nlogit choice cost || kind: || way: || mode:, case(id)", 459, "way = ground is in more"),
        ("nlogitgen new = mode(Air | Bus, Bus | Car)", 198, "Bus is in more than one nest"),
        ("nlogitgen new = mode(Air, Ship)", 459, "Ship is not a value of mode"),
        ("nlogit choice cost, case(id)", 198, "|| altvar"),
        ("nlogit choice cost || way: || mode:", 198, "option case() required"),
        ("nlogit choice || way: cost || mode:, case(id)", 459, "not constant within the nests"),
        ("nlogit choice cost || way:, estconst || mode:, case(id)", 198, "at one level only"),
        ("nlogit choice cost if way == 2 || way: || mode:, case(id)", 459, "only one value"),
    ],
)  # fmt: skip
def test_bad_input(nests, command, rc, saying):
    nests.fails(command, rc, saying)


def test_a_perfect_predictor_is_noted(stata):
    stata.run(
        "webuse travel\ngenerate sure = choice\nnlogitgen kind = mode(Air | Car, Train | Bus)"
    )
    assert "Not identified" in stata.run("nlogit choice sure || kind: || mode:, case(id)")


def test_a_nest_of_one_nest_is_not_identified_without_the_normalization(stata):
    stata.run("webuse travel, clear\ngenerate low = ceil(mode / 2)\ngenerate top = low == 1")
    levels = "|| top: || low: || mode:, case(id) noconstant nonnormalized"
    printed = stata.run(f"capture noisily nlogit choice travelcost termtime {levels}")
    assert "holds only one nest" in " ".join(printed.split())
