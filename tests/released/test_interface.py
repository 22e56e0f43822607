"""The present interface holds all that interface.py and json_keys.yaml record."""

import builtins
import inspect
import json
import os
import shlex
import signal
import time
from collections.abc import Mapping, Sequence
from inspect import Parameter
from pathlib import Path

import click
import pytest
import yaml
from released import interface

import conslaw
from conslaw.cli import main

FUNCTIONS = [name for name in vars(interface.Functions) if not name.startswith("_")]
JSON_KEYS = yaml.safe_load(Path(__file__).with_name("json_keys.yaml").read_text())
JSON_TYPES = {
    "text": (str,),
    "integer": (int,),
    "number": (int, float),
    "boolean": (bool,),
    "null": (type(None),),
}
CONFIG = "configs/named-exact.yaml"
CALLS = {
    "run": lambda: conslaw.run(CONFIG),
    "read_result": lambda: conslaw.read_result("results/exact-boundary.h5"),
    "list_schemes": lambda: conslaw.list_schemes("bbm"),
    "show": lambda: conslaw.show("EC6", "bbm"),
    "check": lambda: conslaw.check("schemes/gardner.yaml"),
    "find_laws": lambda: conslaw.find_laws("kdv"),
    "derive": lambda: conslaw.derive("bbm", ["mass", "energy"], stencil=6, search="narrow"),
    "sweep": lambda: conslaw.sweep("configs/sweep.yaml", out="sweep", jobs=1),
    "tune": lambda: conslaw.tune(CONFIG, parameters=["alpha"]),
    "converge": lambda: conslaw.converge(CONFIG, levels=3),
    "report": lambda: conslaw.report("sweep"),
    "plot": lambda: conslaw.plot("sweep", kind="error"),
}


def assert_takes_the_same_calls(function, released):
    now, then = (inspect.signature(f).parameters for f in (function, released))
    for position, (name, old) in enumerate(then.items()):
        assert name in now
        assert now[name].kind in (old.kind, Parameter.POSITIONAL_OR_KEYWORD), name
        if old.kind is Parameter.POSITIONAL_OR_KEYWORD:
            assert list(now).index(name) == position, name
        if old.default is not Parameter.empty:
            assert now[name].default == old.default, name
    inspect.signature(function).bind(**dict.fromkeys(then))  # No new parameter is required.


def assert_is_like(value, record, path):
    if isinstance(record, dict):
        for name, part in record.items():
            assert hasattr(value, name), f"{path}.{name}"
            assert_is_like(getattr(value, name), part, f"{path}.{name}")
    elif isinstance(record, list):
        assert isinstance(value, Sequence) and value, path
        for item in value:
            assert_is_like(item, record[0], f"{path}[]")
    elif isinstance(record, interface.ByName):
        assert isinstance(value, Mapping) and value, path
        for name, item in value.items():
            assert_is_like(item, record.value, f"{path}[{name!r}]")
    elif inspect.isfunction(record):
        assert_takes_the_same_calls(value, record)
    else:
        assert isinstance(value, record), path


def assert_has_keys(value, record, path):
    if isinstance(record, dict):
        assert isinstance(value, dict), path
        for key, part in record.items():
            assert key in value, f"{path}.{key}"
            assert_has_keys(value[key], part, f"{path}.{key}")
    elif isinstance(record, list):
        assert isinstance(value, list), path
        assert value or not record, path
        for item in value if record else ():
            assert_has_keys(item, record[0], f"{path}[]")
    elif record == "list":
        assert isinstance(value, list), path
    else:
        assert any(type(value) in JSON_TYPES[name] for name in record.split(" or ")), path


def test_the_names_are_exported():
    assert {*FUNCTIONS, *interface.EXCEPTIONS} <= set(conslaw.__all__)
    assert isinstance(conslaw.__version__, str)


@pytest.mark.parametrize(("name", "base"), interface.EXCEPTIONS.items())
def test_an_exception_keeps_its_base(name, base):
    home = conslaw if base in interface.EXCEPTIONS else builtins
    assert issubclass(getattr(conslaw, name), getattr(home, base))


def test_faults_raise_and_warn_as_they_did():
    with pytest.raises(conslaw.InputError):
        conslaw.run(CONFIG, overrides={"time.dt": 0.03})
    with pytest.raises(conslaw.ComputationError):
        conslaw.run(CONFIG, overrides={"solver.max_iterations": 1})
    with pytest.warns(conslaw.ConslawWarning, match="sweep"):
        conslaw.run("configs/sweep.yaml")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_keeps_its_parameters(name):
    assert_takes_the_same_calls(getattr(conslaw, name), getattr(interface.Functions, name))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_answer_keeps_its_attributes(name):
    assert_is_like(CALLS[name](), interface.RETURNED[name], name)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("list_schemes", "schemes --pde bbm"),
        ("show", "show EC6 --pde bbm"),
        ("check", "check schemes/gardner.yaml"),
        ("find_laws", "laws --pde kdv"),
        ("derive", "derive --pde bbm --claws mass,energy --stencil 6 --search narrow"),
        ("report", "report sweep"),
    ],
)
def test_an_answer_gives_its_commands_text_and_json(cli, name, line):
    answer = CALLS[name]()
    assert str(answer).strip() == cli(*line.split()).stdout.strip()
    assert json.loads(json.dumps(answer.to_json())) == json.loads(
        cli(*line.split(), "--json").stdout
    )


def test_progress_is_told_a_fraction_and_an_activity():
    told = []
    conslaw.run(CONFIG, progress=lambda done, activity: told.append((done, activity)))
    assert told[-1] == (1, "")


@pytest.mark.parametrize("name", interface.COMMANDS)
def test_a_command_keeps_its_arguments_and_options(name):
    argument, options = interface.COMMANDS[name]
    parameters = main.get_command(click.Context(main), name).params
    arguments = [p for p in parameters if isinstance(p, click.Argument)]
    if argument:
        assert arguments[0].nargs in ((-1,) if argument.endswith("...") else (1, -1))
    assert not any(p.required for p in arguments[bool(argument) :])

    spelt = {s: p for p in parameters if isinstance(p, click.Option) for s in p.opts}
    for line in (*options, *interface.OPTIONS_OF_EVERY_COMMAND):
        spellings = [word for word in line.split() if word.startswith("-")]
        values = line.removesuffix("...").split()[len(spellings) :]
        option = spelt[spellings[0]]
        assert set(spellings) <= set(option.opts), line
        assert (0 if option.is_flag else option.nargs) == len(values), line
        assert option.multiple or not line.endswith("..."), line
        for choice in values[0].split("|") if "|" in line else ():
            assert option.type.convert(choice, option, None) == choice
    for spelling, default in interface.OPTION_DEFAULTS.get(name, {}).items():
        assert spelt[spelling].default == default
    required = interface.REQUIRED_OPTIONS.get(name, set())
    assert all(required & set(p.opts) for p in spelt.values() if p.required)


@pytest.mark.parametrize("line", JSON_KEYS)
def test_a_command_keeps_its_json_keys(cli, line):
    assert_has_keys(json.loads(cli(*shlex.split(line), "--json").stdout), JSON_KEYS[line], "")


def test_every_kind_of_figure_is_drawn():
    for kind in interface.PLOT_KINDS:
        axes = conslaw.plot("results/order4.h5", kind=kind).axes
        assert any(panel.has_data() for panel in axes), kind


@pytest.mark.parametrize(("line", "code"), interface.EXIT_CODES.items())
def test_a_command_keeps_its_exit_code(cli, line, code):
    assert cli(*line.split()).exit_code == code


def test_signals_keep_their_exit_codes(spawn):
    endless = ["--set", "grid.points=2000", "--set", "time.end=1e5", "--set", "output.every=1e3"]
    config = "configs/named-exact.yaml"
    children = {
        number: spawn("run", config, *endless, "-o", f"{number.name}.h5")
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    deadline = time.monotonic() + 60
    for number, child in children.items():
        while not Path(f"{number.name}.h5.journal").exists():
            assert child.poll() is None and time.monotonic() < deadline
            time.sleep(0.02)
        child.send_signal(number)
    assert [child.wait(60) for child in children.values()] == [130, 143]


def test_a_closed_output_keeps_its_exit_code(spawn):
    reader, writer = os.pipe()
    os.close(reader)
    child = spawn("schemes", "--pde", "rlw", stdout=writer)
    os.close(writer)
    assert child.wait(60) == 141
