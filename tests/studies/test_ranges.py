from pathlib import Path

import pytest

from leslie import InputError
from leslie.studies.study import read_study

COHORT = 'model = "cohort"\ninputs.dataset = "india_1981"\n[settings]\nstart = 1981\nend = 2041\n'
DYNAMICS = 'model = "dynamics"\n[settings]\n'
USERS = 'model = "contraception"\ninputs.dataset = "uttar_pradesh"\n[settings]\nstart_age = 25\n'
DRAWS = "[sample]\ncount = 1000\nseed = 1\n"
NORMAL = DRAWS + '%s = { distribution = "norm", loc = %s, scale = %s }'
PATHS = DRAWS + (
    'effort = { distribution = "ar1", sd = 0.01, autocorrelation = 0.5, '
    "central = { 1981 = 0.5, %d = 0.5, 2071 = 90 }, time = [1981, 2011, 2041, 2071] }"
)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "study.toml").write_text(text)
        return read_study(str(tmp_path / "study.toml"))

    return read


def test_one_negative_draw_names_its_key_and_leaves_no_file(command):
    Path("study.toml").write_text(COHORT + NORMAL % ("decay", 0.01, 0.004))
    failed = command("run", "study.toml", "-o", "cube.nc")
    assert (failed.code, len(list(Path().iterdir()))) == (1, 1)
    assert "sample.decay is -0.00" in failed.err
    assert "at draw=" in failed.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (COHORT + "decay = 0.01\ndecay_floor = 2", "settings.decay_floor is 2"),
        (COHORT + "[grid]\nmortality_decline = [0, 2]", "grid.mortality_decline is 2: .*100"),
        (COHORT + "effort = { 1981 = 0.1, 2001 = 50 }", "settings.effort is 50 at time=2001"),
        (COHORT + NORMAL % ("tfr", 2, 1), "sample.tfr is -"),
        (COHORT + PATHS % 2011, "sample.effort is .* at time=2031, draw="),
        (
            COHORT + "marriage_baseline = 15.5\n" + NORMAL % ("marriage_age", 18, 1),
            "sample.marriage_age is under settings.marriage_baseline by .* at draw=",
        ),
        (DYNAMICS + NORMAL % ("protection_target", 0.9, 0.1), "sample.protection_target is 1"),
        (DYNAMICS + "famine_threshold = 1.5", "default adequate_threshold is under settings.fam"),
        (USERS + NORMAL % ("stop_share", 0.1, 0.1), "sample.stop_share is -"),
        (USERS + "[grid]\nstop_age = [20, 30]", "grid.stop_age is under settings.start_age by 5"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_value_out_of_range_is_named_before_any_run(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("lines", ["effort = { 1981 = 0.1, 2201 = 20 }", PATHS % 2041])
def test_a_path_may_leave_its_range_in_years_that_no_step_reads(read, lines):
    study = read(COHORT + lines)
    assert study.run(**study.parameters).total.notnull().all()
