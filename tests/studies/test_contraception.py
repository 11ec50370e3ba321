from pathlib import Path

import pytest

import leslie

HEAD = 'model = "contraception"\n[inputs]\ndataset = "uttar_pradesh"\n[settings]\n'
TARGET = "growth_rate = 0.02\nstart_age = 20\n"


def run(command, settings):
    Path("study.toml").write_text(HEAD + settings)
    return command("run", "study.toml")


def test_the_bundled_study_maps_the_share_over_age_and_target(command):
    done = command("run", "uttar-pradesh-contraception", "-o", "map.nc")
    assert done.code == 0, done.err
    cube = leslie.load("map.nc").set_index(scenario=["start_age", "growth_rate"])
    assert cube.share.sel(scenario=(20, 0.02)) == pytest.approx(0.48967, abs=5e-6)
    assert not cube.feasible.sel(scenario=(25, 0.015))
    lines = [line.split() for line in done.out.splitlines()]
    ages = next(line[1:] for line in lines if line[:1] == ["start_age"])
    shares = next(line[2:] for line in lines if line[:2] == ["growth_rate", "0.02"])
    assert (shares[ages.index("25")], shares[-1]) == ("98%", "-")


@pytest.mark.parametrize(
    ("settings", "printed"),
    [
        (TARGET + "stop_age = 25\nstop_share = 0.4\nresume_age = 30\nresume_share = 0.3", "63.3%"),
        (TARGET + "second_age = 25\nsecond_share = 0.2", "43.3%"),
        (TARGET + "second_age = 25\nfirst_share = 0.43303", "20.0%"),
        ("growth_rate = 0\nstart_age = 30", "Feasible in 0 of 1 cases."),
        ("ages = [23, 28, 32]\nshares = [0.75, 0.5]\n[grid]\nmarriage_age = [15, 20]", "0.6899 to"),
    ],
)
def test_every_policy_can_be_a_study(command, settings, printed):
    assert printed in run(command, settings).out


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("start_age = 20", "growth_rate is missing"),
        (TARGET + "stop_age = 25", "stop_share is missing"),
        (TARGET + "marriage_age = 20", "Keep one"),
        (TARGET + "second_age = 25\nfirst_share = 0.1\nsecond_share = 0.1", "other is solved"),
    ],
)
def test_an_incomplete_policy_is_refused(command, settings, message):
    done = run(command, settings)
    assert done.code == 1
    assert message in done.err
