"""Logs as plants keep them give the model that the plain log gives."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.cli.running import answer, run

WIENER = "fit log.csv --model wiener --failure-level 2 --no-validate"
HAZARDS = "fit log.csv --model hazards --no-validate"
UPDATE = "update model.json log.csv"


def wear(seed=0, units=6, readings=12):
    steps = np.random.default_rng(seed).normal(0.12, 0.02, (units, readings)) * (
        np.arange(readings) > 0
    )
    return pd.DataFrame(
        {
            "unit": np.repeat([f"u{it}" for it in range(units)], readings),
            "days": np.tile(30 * np.arange(readings), units),
            "wear": steps.cumsum(axis=1).ravel().round(4),
        }
    )


WEAR = wear()
NUMBER = WEAR.unit.str[1:].astype(int)
# Three assets, each with two parts one after the other.
ASSETS = WEAR.assign(unit="a" + (NUMBER // 2).astype(str))
METERED = ASSETS.assign(days=WEAR.days + 360 * (NUMBER % 2))


def dates(days):
    return (pd.Timestamp("2021-03-01") + pd.to_timedelta(days, "D")).dt.strftime("%Y-%m-%d")


def dated(rows):
    return rows.assign(date=dates(rows.days)).drop(columns="days")


def save(rows, name="log.csv"):
    rows.to_csv(name, index=False)


def wiener(rows, flags=""):
    save(rows)
    model = answer(f"{WIENER} {flags} --out model.json")["model"]["wiener_degradation"]
    return [model["drift"], model["volatility"]]


def coefficients(rows, flags=""):
    save(rows)
    model = answer(f"{HAZARDS} {flags} --out model.json")["model"]["proportional_hazards"]
    return {it["name"]: it["coefficient"] for it in model["covariates"]}


def ages(flags=""):
    return {it["id"]: it["condition"].get("age", 0) for it in answer(f"{UPDATE} {flags}")["units"]}


@pytest.mark.parametrize(
    ("rows", "flags"),
    [
        (dated(WEAR), ""),
        (dated(WEAR).rename(columns={"date": "time"}), ""),
        (dated(METERED).assign(installed=dates(360 * (NUMBER % 2))), ""),
        (WEAR.pivot(index="days", columns="unit", values="wear").reset_index(), "--wide"),
        (dated(WEAR).pivot(index="date", columns="unit", values="wear").reset_index(), "--wide"),
        (WEAR.rename(columns={"unit": "SPEC", "wear": "DAMAGE"}).assign(group=NUMBER // 3), ""),
        (WEAR.sample(frac=1, random_state=1), ""),
        (ASSETS, "--split-lives"),
        (ASSETS[::-1], "--split-lives"),
        (ASSETS.assign(date=dates(METERED.days)).sample(frac=1, random_state=1), "--split-lives"),
        (METERED.sample(frac=1, random_state=1), "--split-lives"),
    ],
)
def test_each_layout_gives_the_plain_logs_model(rows, flags):
    assert wiener(rows, flags) == pytest.approx(wiener(WEAR))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (ASSETS, "row 14, column 'days': the age of 'a0' restarts"),
        (METERED, "row 14, column 'wear': the reading of 'a0' restarts"),
        (METERED.assign(wear=9 - METERED.wear), "row 14, column 'wear': the reading of 'a0'"),
    ],
)
def test_a_restart_is_named_with_its_ways_out(rows, words):
    save(rows)
    said = run(WIENER, exit_code=2).stderr
    assert words in said
    assert "--split-lives" in said


def test_a_restart_can_be_denied():
    assert wiener(METERED, "--no-split-lives")[1] > 5 * wiener(WEAR)[1]


@pytest.mark.parametrize("seed", range(8))
def test_noise_outliers_and_disorder_are_no_restart(seed):
    random, rows = np.random.default_rng(seed), wear(seed, units=1 + seed, readings=8 + 3 * seed)
    rows["wear"] += random.normal(0, 0.03 * seed, len(rows))
    rows.loc[5, "wear"] = [0, 9][seed % 2]
    save(rows.sample(frac=1, random_state=seed))
    said = run("update wiener:drift=0.004,volatility=0.01,failure_level=20 log.csv").stderr
    assert "restarts" not in said


@pytest.mark.parametrize("mark", ["", "-", "NA"])
def test_a_missed_reading_is_a_gap(mark):
    rows = WEAR.assign(wear=WEAR.wear.astype(object).mask(WEAR.index == 4, mark))
    assert wiener(rows) == pytest.approx(wiener(WEAR.drop(4)))


def test_a_reading_below_a_limit_is_half_of_it():
    def second(cell):
        return WEAR.assign(wear=WEAR.wear.astype(object).mask(WEAR.index == 1, cell))

    assert wiener(second(0.1)) == pytest.approx(wiener(second("<0.2")))
    assert "row 3, column 'wear': took '<0.2' as 0.1" in run(WIENER).stderr


def test_an_update_follows_the_current_part_and_forgets_the_earlier_one():
    wiener(WEAR)
    save(ASSETS[:12])
    run(f"{UPDATE} --out units.json")
    save(ASSETS[:16])
    assert ages("--split-lives --conditions units.json") == {"a0": 90}


def test_dates_are_counted_in_the_models_unit_and_conditions_need_an_origin():
    wiener(dated(WEAR), "--time-unit weeks")
    run(f"{UPDATE} --out units.json")
    assert ages()["u0"] == pytest.approx(330 / 7)
    Path("log.csv").write_text("unit,date,wear\nu0,2022-02-28,1.5\n")
    assert "installation dates" in run(f"{UPDATE} --conditions units.json", exit_code=2).stderr
    Path("log.csv").write_text("unit,installed,date,wear\nu0,2021-03-01,2022-02-28,1.5\n")
    assert ages("--conditions units.json")["u0"] == pytest.approx(52)


def test_an_update_knows_what_the_events_say():
    wiener(WEAR)
    Path("events.csv").write_text(
        "unit,days,outcome\nu0,340,failed\nu1,340,preventive\nu2,100,failed"
    )
    units = {it["id"]: it["condition"] for it in answer(f"{UPDATE} --events events.csv")["units"]}
    assert (units["u0"]["failed"], units["u1"].get("age", 0), units["u2"]["age"]) == (True, 0, 230)


def lives(count=90):
    random = np.random.default_rng(3)
    maker, iron = (
        random.choice(["A", "B", "C"], count, p=[0.5, 0.3, 0.2]),
        random.normal(size=count),
    )
    age = (300 * random.weibull(2, count) * np.exp(-0.3 * iron - 0.4 * (maker == "B"))).round() + 2
    outcome = np.where(random.random(count) < 0.8, "failed", "survived")
    return pd.DataFrame({"days": age, "outcome": outcome, "iron": iron.round(3), "maker": maker})


LIVES = lives()
SPANS = LIVES.rename(columns={"days": "stop"}).assign(unit=LIVES.index, start=0)


def test_text_is_compared_with_its_commonest_level_and_rows_without_ids_are_lives():
    by_hand = SPANS.assign(b=1 * (LIVES.maker == "B"), c=1 * (LIVES.maker == "C"))
    expected = coefficients(by_hand, "--ignore maker")
    found = coefficients(LIVES)
    assert [*found] == ["iron", "maker=B (against A)", "maker=C (against A)"]
    assert [*found.values()] == pytest.approx([*expected.values()])
    Path("log.csv").write_text("unit,days,iron,maker\nx,9,0,b\n")
    assert answer(UPDATE)["units"][0]["condition"]["inspection"]["values"] == [0, 1, 0]
    Path("log.csv").write_text("unit,days,iron,maker\nx,9,0,D\n")
    assert "row 2, column 'maker': holds 'D'" in run(UPDATE, exit_code=2).stderr


def test_counts_entry_ages_and_sample_numbers_are_no_covariates():
    rows = LIVES.assign(entry_age=1, count=1 + LIVES.index % 2, sample_no=LIVES.index[::-1])
    repeated = SPANS.loc[SPANS.index.repeat(rows["count"])].assign(start=1)
    expected = coefficients(repeated.assign(unit=range(len(repeated))))
    assert coefficients(rows) == pytest.approx(expected)
    assert "'sample_no' is left out" in run(HAZARDS).stderr


@pytest.mark.parametrize("form", [dated, lambda rows: rows])
def test_events_end_the_lives_of_an_assets_parts(form):
    rows = LIVES.drop(columns="maker").assign(unit=LIVES.index // 3)
    ends = rows.groupby("unit").days.cumsum()
    first = rows.index % 3 == 0
    save(form(rows.assign(days=ends).drop(columns="iron")), "events.csv")
    readings = rows.assign(days=(ends - rows.days + 1).mask(first, 0)).drop(columns="outcome")
    found = coefficients(form(readings), "--events events.csv --before-first-reading fill_back")
    assert found == pytest.approx(coefficients(SPANS, "--ignore maker"))


def test_a_regime_in_words_is_an_operating_condition():
    hot = np.random.default_rng(0).random(len(WEAR)) < 0.3
    rows = dated(WEAR).assign(wear=WEAR.wear + 0.3 * hot, regime=np.where(hot, "hot", "cold"))
    save(rows)
    flags = "--operating-conditions regime --failure-level 2 --form gamma --no-validate"
    model = answer(f"fit log.csv --model degradation {flags} --out model.json")["model"]
    (condition,) = model["degradation"]["index"]["operating_conditions"]
    assert condition["name"] == "regime=hot (against cold)"
    assert ages() == dict.fromkeys(WEAR.unit, 330)


def test_remarks_and_averages_are_no_units_of_a_wide_table():
    wide = WEAR.pivot(index="days", columns="unit", values="wear")
    rows = wide.assign(Average=wide.mean(axis=1), Remarks="checked").reset_index()
    assert wiener(rows, "--wide") == pytest.approx(wiener(WEAR))


def test_day_numbers_are_not_taken_for_dates():
    save(dated(WEAR).assign(date=45000 + WEAR.days))
    assert "a spreadsheet's day number" in run(WIENER, exit_code=2).stderr
