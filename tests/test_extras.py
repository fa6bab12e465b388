import json

import pytest

from gearbench.errors import InputError
from gearbench.extras import import_extra


def test_an_installed_library_is_returned():
    assert import_extra("json", extra="any", purpose="Reading") is json


def test_a_missing_library_gets_the_command_that_installs_it():
    with pytest.raises(InputError, match=r'^Reading X needs .* pip install "gearbench\[x\]"$'):
        import_extra("no_such_library", extra="x", purpose="Reading X")
