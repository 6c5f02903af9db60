"""Every public name has a docstring that explains its arguments, with an example that is right."""

import doctest
import inspect
import re

import pytest

import vlasov_circuits as vc
from vlasov_circuits import blocks

PUBLIC = {name: getattr(module, name) for module in (vc, blocks) for name in module.__all__}


@pytest.mark.parametrize("name", sorted(PUBLIC))
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, PUBLIC | {"vc": vc}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def explained(docstring):
    sections = re.findall(r"^(?:Args|Attributes):\n((?:    .*\n)+)", inspect.cleandoc(docstring), re.M)
    entries = re.findall(r"^    ([\w, ]+):", "".join(sections), re.M)
    return {name for entry in entries for name in entry.split(", ")}


# A block's arguments are its subclass's fields, and the exceptions take a message.
@pytest.mark.parametrize(
    "name", sorted(PUBLIC.keys() - {"Block", "CheckError", "InputError", "PhysicsWarning"})
)
def test_every_argument_is_explained(name):
    assert set(inspect.signature(PUBLIC[name]).parameters) <= explained(PUBLIC[name].__doc__)
