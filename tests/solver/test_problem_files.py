"""The keys of a problem file and the options of the solve command that reach the solver."""

from legprod import LegendreSeries
from legprod._cli.main import main

SPHERE = 'source = "6 x^2"\ninitial = 0\ndiffusion = "x^2"\ncapacity = "x^2"\ndomain = [0, 1]\n'


def run(tmp_path, capsys, text, *options):
    (tmp_path / "p.toml").write_text(text)
    main(["solve", str(tmp_path / "p.toml"), *options])
    return "".join(capsys.readouterr())


def test_a_steady_sphere_is_evaluated_and_saved(tmp_path, capsys):
    text, saved = SPHERE + 'right = "Dirichlet(0)"\ndigits = 8', tmp_path / "s.json"
    printed = run(tmp_path, capsys, text, "--steady", "--at", "1/2", "--save", str(saved))
    assert "0.75000000" in printed
    assert abs(LegendreSeries.load(saved)(0) - 1) < 1e-7


def test_a_proof_is_asked_for_by_a_key(tmp_path, capsys):
    text = 'source = "-T^2"\ninitial = 1\ntimes = 1\ndigits = 8\nprove = '
    printed = run(tmp_path, capsys, text + "true")
    assert "enclosed" in printed and "0.50000000" in printed
    assert "true or false" in run(tmp_path, capsys, text + '"yes"')
