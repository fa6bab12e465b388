import json
import sys
import tomllib

import pytest

from gearbench.errors import InputError
from gearbench.extras import EXTRAS, import_extra, install_command
from tests.support import ROOT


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
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = project["optional-dependencies"]
    assert {name: declared[name] for name in declared.keys() - {"dev", "pytest"}} == EXTRAS
