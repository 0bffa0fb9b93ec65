"""Every option that a message advises exists on each command that can show the message."""

import ast
import functools
import inspect
import re

import pytest
from tasks.site import describe_failures

from flows.cli import main
from flows.cli.invocation import options_of
from tests.helpers.support import ROOT, assert_advice_can_be_followed, unknown_options
from windindex import InputError, read_era5
from windindex.errors import fit_advice, options_in

SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("config", "deployments", "flows", "tasks", "windindex")
    for path in (ROOT / package).rglob("*.py")
}
EVERY_OPTION = {name for command in main.commands.values() for name in options_of(command)}

# What imports cannot tell: the only commands that call a function, or any function of a module.
CALLERS = {
    # `run` shows a listed site's faults in terms of the settings.
    "tasks.site.make_site": ["site"],
    # `downscale` shows the faults of a site's maps in terms of the site file.
    "windindex.api._surroundings.with_maps": [],
    # The ERA5 reader puts its own advice in place of that on times.
    "windindex.formats.era5.timeseries._hours": [],
    # `calibrate-turbines` shows a station's faults in terms of its --wind options.
    "windindex.formats.stations.reader": ["durations", "downscale"],
    # `reference-index` puts changes to the file in place of the options for production.
    "windindex.formats.production.monthly": ["correct", "site"],
}


@functools.cache
def parsed(module):
    return ast.parse(SOURCES[module].read_text(encoding="utf-8"))


def walk(node):
    """As `ast.walk`, without docstrings, keys, and the imports that only serve annotations."""
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    is_for_types = isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"
    if not (is_docstring or is_for_types):
        yield node
        if not isinstance(node, ast.JoinedStr):
            for child in node.values if isinstance(node, ast.Dict) else ast.iter_child_nodes(node):
                yield from walk(child)


def imported_by(tree):
    """Pairs of a module and a name in it, by the name that each is known under. None is all."""
    found = {}
    for node in walk(tree):
        if isinstance(node, ast.ImportFrom):
            for one in node.names:
                whole = f"{node.module}.{one.name}"
                target = (whole, None) if whole in SOURCES else (node.module, one.name)
                found.setdefault(one.asname or one.name, set()).add(target)
    return found


@functools.cache
def definitions(module):
    """A module's functions, classes and constants, and what it imports."""
    own = {}
    for node in parsed(module).body:
        targets = getattr(node, "targets", [getattr(node, "target", node)])
        for name in (getattr(one, "name", getattr(one, "id", None)) for one in targets):
            own[name] = node
    own.pop(None, None)
    return own, imported_by(parsed(module))


@functools.cache
def used_by(module, name):
    own, imported = definitions(module)
    if name not in own:
        return imported.get(name, set()) if name else {(module, one) for one in own}
    nodes = list(ast.walk(own[name]))
    names = {node.id for node in nodes if isinstance(node, ast.Name)}
    used = {(module, one) for one in names if one in own}
    for one in names & imported.keys():
        members = {
            node.attr
            for node in nodes
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == one
        }
        for other, member in imported[one]:
            used |= {(other, member)} if member else {(other, each) for each in members}
    return used


def reached_by(command):
    """The definitions that a command's function leads to, through any chain of names."""
    function = inspect.unwrap(main.commands[command].callback)
    reached, waiting = set(), [(function.__module__, function.__name__)]
    while waiting:
        module, name = one = waiting.pop()
        callers = CALLERS.get(f"{module}.{name}", CALLERS.get(module, [command]))
        if one not in reached and module in SOURCES and command in callers:
            reached.add(one)
            waiting += used_by(module, name)
    return reached


@functools.cache
def messages(module, name):
    """The texts that name an option. Whatever an f-string fills in stands as X."""
    node = definitions(module)[0].get(name)
    if node is None or module.startswith("windindex.api."):
        return []
    # A command's decorators define its options.
    parts = node.body if isinstance(node, ast.FunctionDef) else [node]
    found = []
    for one in (one for part in parts for one in walk(part)):
        if isinstance(one, ast.Call) and ast.unparse(one.func) == "click.Option":
            return []
        if isinstance(one, ast.JoinedStr | ast.Constant):
            pieces = getattr(one, "values", [one])
            text = "".join(str(p.value) if isinstance(p, ast.Constant) else "X" for p in pieces)
            # An option that is put together while running is checked while running.
            if re.search(r"--[a-z]", text := re.sub(r"--[a-z-]+(X|\\1)", "X", text)):
                found.append((one.lineno, text))
    return found


def fault(command, text):
    """What is wrong with a message as this command shows it, if anything."""
    shown = fit_advice(text, dict.fromkeys(EVERY_OPTION - options_of(main.commands[command])))
    if unknown := unknown_options(command, shown):
        return f"it lacks {', '.join(sorted(unknown))}"
    if ". " in text and ". " not in shown:
        return "no advice is left"
    return None


@pytest.mark.parametrize("command", main.commands)
def test_each_command_can_follow_the_advice_that_it_can_show(command):
    faults = [
        f"{module}.{name}, line {line}: {found}: {text}"
        for module, name in sorted(reached_by(command), key=str)
        for line, text in messages(module, name)
        if (found := fault(command, text))
    ]
    assert not faults, "\n".join(faults)


def test_the_search_finds_a_reader_through_the_layers():
    reached = reached_by("ingest")
    texts = [text for one in reached for _, text in messages(*one)]
    assert any("has no position" in text for text in texts)
    assert not any(module.startswith("windindex.formats.production") for module, _ in reached)
    assert fault("status", "It has no position. Give --at LAT,LON.") == "no advice is left"
    assert fault("status", "--at is wrong.") == "it lacks --at"
    assert fault("status", "It is old. See `windindex run --at`.") == "it lacks --at"


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("a.csv: is odd. Write UTC, or give --zone.", "a.csv: is odd. Write UTC."),
        ("a.csv: is odd. Give --zone, or write UTC.", "a.csv: is odd. Write UTC."),
        ("times are taken as UTC; --zone says otherwise", "times are taken as UTC"),
        ("2 rows differ (--zone?)", "2 rows differ"),
        ("It is odd. Give --at.", "It is odd. Give `points`."),
        ("It is odd. Use `durations --zone UTC`.", "It is odd. Use `durations --zone UTC`."),
        ("a--zone.csv: has ' --zone'. Correct it.", "a--zone.csv: has ' --zone'. Correct it."),
    ],
)
def test_advice_is_fitted_to_the_caller(text, shown):
    assert fit_advice(text, {"--zone": None, "--at": "`points`"}) == shown


def test_a_command_shows_only_the_remedies_that_it_has(app, tmp_path):
    path = tmp_path / "wind.csv"
    path.write_text("time,u10,v10,lat,lon\n01/02/2004 00:00,1,2,55,8\n01/02/2004 01:00,1,2,55,8\n")
    message = app.refuses("ingest", path)
    assert "YYYY-MM-DD" in message
    assert options_in(message) == []


@pytest.mark.parametrize("command", ["ingest", "durations"])
def test_no_station_option_is_advised_for_an_era5_file(app, tmp_path, command):
    path = tmp_path / "wind.csv"
    path.write_text("time (local),u10,v10,lat,lon\n2004-01-01 00:00,1,2,55,8\n")
    message = app.refuses(command, path)
    assert "in UTC" in message
    assert options_in(message) == []


def test_the_python_api_names_its_keyword(tmp_path):
    (tmp_path / "wind.csv").write_text("time,u100,v100\n2004-01-01 00:00,1,2\n")
    with pytest.raises(InputError, match="or give one position in `points`"):
        read_era5(tmp_path / "wind.csv", points=[(55, 8), (56, 8)])


def test_a_listed_site_is_advised_in_terms_of_the_settings():
    shown = describe_failures({"a": InputError("It is short. Give --era5, or use --download.")})
    assert shown.endswith("Give the site's `era5`, or use `site --download`.")


def test_every_command_that_the_tests_run_is_watched():
    with pytest.raises(AssertionError, match="cannot follow"):
        assert_advice_can_be_followed("ingest", "Error: a.csv: has local times. Give --zone.")
