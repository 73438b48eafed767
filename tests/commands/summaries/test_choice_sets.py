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
