"""An option is declared once, and the layers hold only their own kind of code."""

import ast
import inspect
import subprocess
import sys
from typing import Annotated

import click
import pytest
from click.testing import CliRunner

from config import SiteJob
from flows.cli import main
from flows.cli.invocation import command
from flows.cli.output import Output
from tests.helpers.support import ROOT
from windindex._options import declared
from windindex._options.fields import Flag, between, options_of
from windindex.api._jobs import validated
from windindex.api._keywords import job_from, public


class LongerSiteJob(SiteJob):
    loss_pct: Annotated[float, between(0, 10), Flag("In the cables.")] = 0


def test_one_declaration_gives_the_flag_the_setting_and_the_keyword(monkeypatch, tmp_path):
    monkeypatch.setattr("flows.cli.invocation.defer_prefect", lambda: None)

    class Options(declared.SiteOptions):
        __annotations__ = inspect.get_annotations(LongerSiteJob)
        loss_pct = 0

    @command(Options)
    def site(invocation, options):
        return Output({}, [str(invocation.job(LongerSiteJob, options).loss_pct)])

    @public(Options)
    def assess(at, **options):
        """Assess.

        Returns
        -------
        """
        return job_from(LongerSiteJob, options | {"at": at}).loss_pct

    assert CliRunner().invoke(site, ["--at", "55,8", "--loss-pct", "2"]).stdout == "2.0\n"
    assert "In the cables." in CliRunner().invoke(site, ["--help"]).stdout
    assert (
        "--loss-pct: is 20, but must be"
        in CliRunner().invoke(site, ["--at", "55,8", "--loss-pct", "20"]).stderr
    )
    assert (
        validated(LongerSiteJob, {"at": [55, 8], "loss_pct": 2}, tmp_path / "a.toml").loss_pct == 2
    )
    assert assess((55, 8), loss_pct=2) == 2
    assert "loss_pct" in inspect.signature(assess).parameters
    assert "In the cables." in assess.__doc__


def test_a_key_has_one_flag_in_all_commands():
    for one in main.commands.values():
        for param in one.params:
            if isinstance(param, click.Option) and param.name in declared.flag_names():
                assert param.opts == [declared.flag_names()[param.name]]


@pytest.mark.parametrize("name", main.commands)
def test_only_the_place_of_a_run_is_an_option_of_the_command_alone(name):
    of_jobs = {
        key
        for kind in vars(declared).values()
        if isinstance(kind, type)
        for key in options_of(kind)
    }
    shared = {"data_dir", "config", "as_json", "quiet", "prefect", "scheduler"}
    own = {
        "site": {"download"},
        "calibrate-regions": {"revert"},
        "status": {"verify", "online"},
        "serve": {"port"},
        "releases": {"day"},
    }
    assert {one.name for one in main.commands[name].params} - of_jobs - shared == own.get(
        name, set()
    )


def test_a_commands_help_imports_nothing_heavy():
    arguments = [sys.executable, "-X", "importtime", "-m", "flows.cli", "site", "--help"]
    log = subprocess.run(arguments, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "pandas", "prefect", "pydantic"}


def test_tasks_hold_only_steps():
    for path in set(ROOT.glob("tasks/*.py")) - {ROOT / "tasks/__init__.py"}:
        for node in ast.parse(path.read_text()).body[1:]:
            is_step = ast.unparse(getattr(node, "value", node)).startswith(("task(", "@task\n"))
            assert is_step or isinstance(node, ast.Import | ast.ImportFrom), (
                f"{path}: {node.lineno}"
            )


def test_flows_reach_the_jobs_only_through_tasks():
    for path in ROOT.glob("flows/*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith(
                ("windindex.jobs", "windindex.api", "windindex.formats")
            ):
                assert all(one.name[0].isupper() for one in node.names), f"{path}: {node.lineno}"
