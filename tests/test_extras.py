import json
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest

from gearbench.errors import InputError
from gearbench.extras import EXTRAS, import_extra, install_command
from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def test_an_installed_library_is_returned():
    assert import_extra("json", extra="ros", purpose="Reading") is json


def test_a_missing_library_gets_the_command_that_installs_it():
    with pytest.raises(InputError, match=r"^Reading X needs") as refusal:
        import_extra("no_such_library", extra="parquet", purpose="Reading X")
    assert refusal.value.message.endswith(install_command("parquet"))


def test_an_environment_without_pip_is_sent_to_uv(monkeypatch):
    monkeypatch.setitem(sys.modules, "pip", None)
    monkeypatch.setattr(sys, "executable", "/env/python")
    assert install_command("parquet") == 'uv pip install --python /env/python "pyarrow>=16"'


def test_the_messages_ask_for_what_the_package_declares():
    declared = PROJECT["optional-dependencies"]
    assert {name: declared[name] for name in declared.keys() - {"dev", "pytest"}} == EXTRAS


def test_the_dependencies_are_the_libraries_that_the_package_imports():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("bench/**/*.py"))
    statement = r"^ *(?:from (\w+)[\w.]* import |import (\w+)[\w.]*(?: as \w+)?(?:  #.*)?$)"
    modules = {"".join(names) for names in re.findall(statement, source, re.MULTILINE)}
    owners = packages_distributions()
    imported = {
        name.lower().replace("_", "-")
        for module in modules - sys.stdlib_module_names - {"gearbench", "pytest"}
        for name in owners.get(module, [])
    }
    assert imported == {each.partition(">=")[0] for each in PROJECT["dependencies"]}
