import json
import re
from pathlib import Path

import pytest

import postdesign
from postdesign.cli import main
from postdesign.families import FAMILIES
from studies import ROOT, T_TEST, vary, write


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.slow
def test_each_template_checks_and_designs(family, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["init", family]) == 0
    Path("a.yaml").write_text(capsys.readouterr().out)
    assert main(["check", "a.yaml"]) == 0
    first_guess = int(
        re.search(r"First guess +n = ([\d,]+)", capsys.readouterr().out)[1].replace(",", "")
    )
    few = {"simulation__replicates": 2_000, "confirmation__replicates": 2_000}
    result = postdesign.design(vary(Path("a.yaml"), bootstrap__resamples=50, **few))
    assert result.confirmation["confirmed"]
    assert result.n == pytest.approx(first_guess, rel=0.3)


def test_check_in_python_says_what_the_command_does(tmp_path, capsys):
    study = vary(T_TEST, targets__n=40, truth__h1__effect="50%")
    checked = postdesign.check(write(tmp_path / "s.yaml", study))
    assert (checked.n, checked.total) == (40, 80)
    (warning,) = checked.warnings
    assert "'effect: 50%' is read as a difference" in warning
    assert main(["check", str(tmp_path / "s.yaml")]) == 0
    assert capsys.readouterr().out.split("  Cost")[0] == str(checked).split("  Cost")[0]
    with pytest.raises(postdesign.StudyError) as raised:
        postdesign.check(vary(T_TEST, truth__h1__effect=-0.5))
    assert raised.value.key == "truth.h1"


def test_evaluate_allows_any_h1_and_equals_the_api(tmp_path, capsys):
    path = write(tmp_path / "s.yaml", vary(T_TEST, truth__h1__effect=-0.1))
    assert (
        main(
            ["evaluate", str(path), "--n", "32", "--gamma", "95%", "--replicates", "2e4", "--json"]
        )
        == 0
    )
    result = postdesign.evaluate(path, n=32, gamma=0.95, replicates=20_000)
    assert json.loads(capsys.readouterr().out) == result.to_dict()
    assert result.power < result.type1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("evaluate s.yaml --n 0 --gamma 0.9", "n: must be a whole number from 2"),
        ("evaluate s.yaml --n 9.5 --gamma 0.9", "n: must be a whole number"),
        ("evaluate s.yaml --n 9 --gamma 95", "gamma: must be at least 0.5"),
        ("evaluate s.yaml --n 9", "gamma: is required"),
        ("run s.yaml --cores 0", "--cores"),
        ("check absent.yaml", "cannot read the study file"),
        ("init survivl", "Did you mean 'survival'"),
    ],
)
def test_bad_arguments_exit_with_2(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "s.yaml", T_TEST)
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_the_api_gives_the_same_on_any_number_of_cores():
    study = vary(
        ROOT / "config/studies/adverse_events.yaml",
        simulation__replicates=4_500,
        confirmation__replicates=3_000,
        bootstrap=None,
    )
    assert postdesign.design(study, cores=1) == postdesign.design(study, cores=3)
