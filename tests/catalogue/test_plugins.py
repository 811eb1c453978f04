import textwrap
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, is_gone, wait_for

from milpbench import InputError, generate, load, save, solve

INSTANCE = generate(uavs=2, channels=4, slots=2, name="a")


def plugin(path, body, top=""):
    path.write_text(
        f"import os, sys, time\n{top}\ndef solve(slot, rng, time_limit):\n{textwrap.indent(body, '    ')}\n"
    )
    return str(path)


@pytest.mark.parametrize(
    ("fault", "status", "why"),
    [
        ("raise KeyError('lost')", "error", "KeyError: 'lost' (p.py, line 5)"),
        ("sys.exit(3)", "error", "exit(3)"),
        ("os._exit(4)", "error", "exit status 4"),
        ("os.kill(os.getpid(), 9)", "error", "Killed"),
        ("input()", "error", "EOFError"),
        ("slot.gain[0] = 1", "error", "may not change its input"),
        ("print('chatter ' * 100_000); os.write(2, b'end\\xff')", "feasible", "printed: "),
        ("sum(range(10**15))", "timeout", "killed after"),
        ("return None", "invalid", "returned None"),
        ("return 'nonsense'", "invalid", "must be a number"),
        ("return (x for x in [0, 1])", "invalid", "must be a number"),
        ("return [1, 1]", "invalid", "share channel 1"),
        ("return [0, 1], [1, 1]", "invalid", "over the budget"),
    ],
)
def test_a_fault_costs_only_its_own_row(tmp_path, fault, status, why):
    body = f"if slot.gain[0] == {float(INSTANCE.gain[0, 0])!r}:\n    {fault}\nreturn [0, 3]"
    rows = solve(INSTANCE, plugin(tmp_path / "p.py", body), time_limit=0.1, jobs=1)
    assert rows["status"].tolist() == [status, "feasible"]
    assert why in rows["message"][0]
    assert rows["message"][1] == ""


def test_forcing_a_change_of_the_input_fools_nobody(tmp_path):
    cheat = "vars(slot)['gain'] = slot.gain * 1e6\nsys.modules['numpy.random'].default_rng = None\nreturn [0, 3]"
    solvers = {"cheat": plugin(tmp_path / "c.py", cheat), "honest": plugin(tmp_path / "h.py", "return [0, 3]")}
    rows = solve(generate(uavs=2, channels=4, slots=1), solvers, jobs=1)
    assert rows["objective"][0] == rows["objective"][1] > 0


def test_a_hanging_plugins_own_children_are_killed_too(tmp_path):
    body = "child = subprocess.Popen(['sleep', '600'])\n"
    body += f"print(child.pid, file=open({str(tmp_path / 'pid')!r}, 'w'), flush=True)\nchild.wait()"
    rows = solve(generate(slots=1), plugin(tmp_path / "p.py", body, "import subprocess"), time_limit=0.1)
    assert rows["status"].tolist() == ["timeout"]
    wait_for(lambda: is_gone(int((tmp_path / "pid").read_text())), 10)


def test_a_failure_on_import_is_an_error_row_and_exit_1(cli):
    save(INSTANCE, "a.json")
    plugin(Path("p.py"), "return [0, 1]", "import not_installed")
    status, _, err = cli("solve", "a.json", "--solver", "p.py", "--solver", "greedy", "--no-report")
    assert (status, "while loading: ModuleNotFoundError" in err) == (1, True)
    assert pd.read_csv("reports/latest/results.csv")["status"].tolist() == ["feasible", "error"] * 2


@pytest.mark.parametrize(
    ("source", "suffix", "cause"),
    [
        ("def solve(:", "", "not valid Python"),
        ("def other(a, b, c): pass", "", "defines no function solve"),
        ("def solve(slot): pass", "", "three arguments"),
        ("def solve(a, b, c, steps=1): pass", "[step=2]", "Did you mean 'steps'"),
    ],
)
def test_what_can_be_seen_without_running_it_is_refused_at_once(tmp_path, source, suffix, cause):
    (tmp_path / "p.py").write_text(source)
    with pytest.raises(InputError, match=cause):
        solve(INSTANCE, f"{tmp_path / 'p.py'}{suffix}")


def test_an_edit_to_a_plugin_or_its_helper_reruns_it_and_nothing_else(tmp_path):
    path = plugin(tmp_path / "p.py", "return helper.CHANNELS", "import helper")
    (tmp_path / "unnamed.py").write_text("raise SystemExit('never loaded')")
    results = []
    for channels in ([0, 1], [0, 3]):
        (tmp_path / "helper.py").write_text(f"CHANNELS = {channels}")
        results.append(solve(INSTANCE, [path, "greedy"], out=tmp_path / "out").set_index("solver"))
    assert [rows.loc[path, "channels"].tolist() for rows in results] == [["0 1"] * 2, ["0 3"] * 2]
    assert results[0].loc["greedy", "seconds"].tolist() == results[1].loc["greedy", "seconds"].tolist()


def test_a_closure_is_keyed_on_what_it_captures(tmp_path):
    def fixed(channels):
        return lambda slot, rng, time_limit: channels

    rows = [solve(INSTANCE, {"mine": fixed(c)}, out=tmp_path, jobs=1) for c in ([0, 1], [2, 3], [0, 1])]
    assert [result["channels"][0] for result in rows] == ["0 1", "2 3", "0 1"]
    assert rows[0]["seconds"].tolist() == rows[2]["seconds"].tolist()


def test_the_examples_get_proved_gaps_with_no_exact_solve():
    solvers = [ROOT / "solvers" / "spread.py", f"{ROOT / 'solvers' / 'annealing.py'}[steps=300]"]
    rows = solve(load(ROOT / "instances" / "small-4x7-ofdm.json"), solvers, seeds=2)
    assert len(rows) == 2 * 2 * 4
    assert rows["proved"].all()
    assert rows["gap"].between(0, 0.5).all()
