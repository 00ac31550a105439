import io

from rich import progress as bars
from rich.console import Console

from pypsa_chp.cli.display import Bar, Lines


def test_a_long_silence_is_broken_with_the_figures_so_far(capsys):
    patient, eager = Lines(silence=1e9), Lines(silence=0)
    for lines in (patient, eager):
        lines.begin("Searching")
        lines.watch(2000, 1990)
        lines.refresh()
    (line,) = capsys.readouterr().out.splitlines()
    assert line.startswith("Searching, cost 2,000, bound 1,990, gap 0.50%, after")


def test_the_bar_follows_the_stage_and_prints_text_as_it_is():
    screen = io.StringIO()
    live = bars.Progress(console=Console(file=screen))
    bar = Bar(live, time_limit=None)
    bar.begin("Solving windows", 8)
    bar.update(done=2, cost=1234.0)
    bar.step("Window 2 of 8")
    bar("[bold]Town[/bold] :sun:")
    bar.refresh()
    (task,) = live.tasks
    assert (task.description, task.percentage) == ("Solving windows", 25)
    assert task.fields["figures"] == "cost 1,234"
    assert screen.getvalue() == "[bold]Town[/bold] :sun:\n"
