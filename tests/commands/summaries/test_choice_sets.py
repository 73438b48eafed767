import pytest


@pytest.fixture
def travel(stata):
    stata.run("webuse travel\ndrop if mode == 3 & id <= 50 & !choice\ncmset id mode")
    return stata


def cells(printed, stub):
    return printed.partition(f" {stub} |")[2].splitlines()[0].split()


def test_cmsummarize_describes_the_chosen_rows_of_whole_cases(travel):
    travel.run("replace income = . if id == 1 & mode == 1")
    rows = travel.value("_N")
    cars = (travel.column("mode") == 4) & (travel.column("choice") == 1)
    incomes = travel.column("income")[cars & (travel.column("id") != 1)]
    printed = travel.run("cmsummarize income, choice(choice) statistics(mean n)")
    assert list(map(float, cells(printed, "Car"))) == pytest.approx([incomes.mean(), 58])
    assert cells(travel.run("cmsummarize income, choice(choice) stats(n) altwise"), "Car") == ["59"]
    assert travel.value("_N") == rows
    travel.fails("cmsummarize income, choice(termtime)", 450)


def test_cmchoiceset_counts_cases_or_rows(travel):
    short = 840 - int(travel.value("_N"))
    printed = travel.run("cmchoiceset")
    assert [cells(printed, stub)[0] for stub in ("1 2 4", "1 2 3 4")] == [
        f"{short}",
        f"{210 - short}",
    ]
    assert cells(travel.run("cmchoiceset, size observations"), "3")[0] == f"{3 * short}"
    travel.run("generate early = id <= 50")
    assert cells(travel.run("cmchoiceset early"), "1 2 4")[:2] == ["0", f"{short}"]
    travel.fails("cmchoiceset travelcost", 459, "not constant within case")
    travel.fails("cmset, clear\ncmchoiceset", 459)


def test_cmsample_agrees_with_the_estimators_sample(stata):
    stata.run("""webuse travel
        cmset id mode
        replace termtime = . if id <= 2 & mode == 2
        replace choice = 0 if id == 3
        replace choice = 1 if id == 4 & mode < 3
        replace income = . if id == 5
        drop if id == 6 & !choice""")
    for altwise, incomplete in (("", 8), ("altwise", 2)):
        options = f"if id < 200, casevars(income) {altwise}"
        stata.run(f"cmsample termtime {options} choice(choice) generate(why, replace)")
        reasons = "varlist", "choice_0", "choice_011", "casevar", "size_1", "if_in"
        assert [stata.r[f"N_ex_{name}"] for name in reasons] == [incomplete, 4, 4, 4, 1, 44]
        cases = stata.r["nc_included"]
        stata.run(f"cmclogit choice termtime {options}\nassert e(sample) == (why == 0)")
        assert stata.e["N_case"] == cases
    printed = stata.run("cmsample, casevars(travelcost)")
    assert "casevars not constant within case*" in printed and stata.r["nc_err_casevar_nc"] == 209
