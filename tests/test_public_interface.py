"""Released names, arguments and flags are kept for good. Add to the list; never change a line."""

import inspect
from pathlib import Path

import typer

import leslie
from leslie.cli.app import app


def signatures(module):
    for name in module.__all__:
        member, full_name = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(member):
            yield from signatures(member)
        elif inspect.isclass(member):
            yield f"{full_name}: {member.__base__.__name__}"
        else:
            assert member.__doc__, f"{full_name} has no docstring"
            given = inspect.signature(member).parameters.values()
            bare = [parameter.replace(annotation=parameter.empty) for parameter in given]
            yield f"{full_name}{inspect.Signature(bare)}"


def commands():
    for name, command in sorted(typer.main.get_command(app).commands.items()):
        yield f"leslie {name} {' '.join('/'.join(word.opts) for word in command.params)}"


def test_the_public_interface_is_the_pinned_one():
    pinned = Path(__file__).with_name("public_interface.txt").read_text().splitlines()
    assert [*signatures(leslie), *commands()] == pinned
