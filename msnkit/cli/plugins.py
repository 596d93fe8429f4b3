"""The commands plugins and plugins check."""

import contextlib
import inspect
import math
import os
from typing import Any

import click

from msnkit.basics import prose
from msnkit.cli import options, terminal
from msnkit.errors import InputError, unknown
from msnkit.strategies import registry, specs


def _describe(entry: registry.Entry) -> dict[str, Any]:
    fields = specs.fields(entry.cls)
    defaults = {key: "(required)" if field.required else field.default for key, field in fields.items()}
    declared = {name: getattr(entry.cls, name, None) for name in entry.family.capabilities}
    # A strategy that cannot be built is listed all the same; `plugins check` says what is wrong.
    with contextlib.suppress(Exception):
        instance = specs.build(entry.cls, entry.name, {}, {})
        defaults |= specs.values(instance)
        declared = {name: getattr(instance, name, None) for name in entry.family.capabilities}
    return {
        "kind": entry.family.label,
        "name": registry.installed().name_of(entry),
        "description": inspect.cleandoc(vars(entry.cls).get("__doc__") or "").partition("\n")[0],
        "parameters": {key: value if _is_plain(value) else str(value) for key, value in defaults.items()},
        "capabilities": [
            name for name, value in declared.items() if value and (_is_plain(value) or type(value) is tuple)
        ],
        "package": entry.package,
        "version": entry.version,
    }


def _is_plain(value: object) -> bool:
    """Return whether strict JSON can hold it."""
    return value is None or type(value) in (bool, int, str) or (type(value) is float and math.isfinite(value))


@click.group(invoke_without_command=True)
@options.json_flag
@click.pass_context
def plugins(context: click.Context, as_json: bool) -> None:
    """List the installed strategies, or check them."""
    if context.invoked_subcommand is not None:
        return
    with terminal.quiet_stdout():
        installed = registry.installed()
        listed = [_describe(entry) for entry in installed.entries]
    if as_json:
        terminal.echo_json({"strategies": listed, "problems": installed.problems})
        return
    sections = []
    for family in registry.FAMILIES:
        rows = []
        for item in (item for item in listed if item["kind"] == family.label):
            parameters = ", ".join(f"{key}={value}" for key, value in item["parameters"].items())
            details = {
                "parameters": parameters,
                "declares": ", ".join(item["capabilities"]),
                "from": item["package"],
            }
            rows.append([item["name"], item["description"] or "(no description)"])
            rows.append(["", "  " + "; ".join(f"{key}: {text}" for key, text in details.items() if text)])
        sections.append(prose.Section(f"{family.label.capitalize()}s (--{family.setting.replace('_', '-')})", (), rows))
    terminal.echo(prose.as_text(sections))


@plugins.command()
@click.argument("spec", required=False)
def check(spec: str | None) -> int:
    """Run the conformance checks on one strategy, such as fermi:b=0.1, or on all of them."""
    import tempfile

    # Hypothesis would otherwise leave a cache in the user's folder.
    scratch = click.get_current_context().with_resource(tempfile.TemporaryDirectory())
    os.environ.setdefault("HYPOTHESIS_STORAGE_DIRECTORY", scratch)
    from msnkit import testing

    installed = registry.installed()
    name, parameters = specs.parse(spec or "")
    entries = [entry for entry in installed.entries if spec is None or name in (entry.name, entry.qualified_name)]
    if not entries:
        raise unknown("strategy", name, {entry.name for entry in installed.entries})
    failures = 0 if spec else len(installed.problems)
    for entry in entries:
        title = f"{entry.family.label} {installed.name_of(entry)} ({entry.package})"
        required = [key for key, field in specs.fields(entry.cls).items() if field.required]
        if required and spec is None:
            terminal.echo(
                f"skip  {title}: it needs parameters, as in `msnkit plugins check {entry.name}:{required[0]}=...`"
            )
            continue
        try:
            strategy = registry.resolve(entry.family, specs.compose(entry.qualified_name, parameters))
        except InputError as error:
            if spec or entry.package != "msnkit":
                raise
            terminal.echo(f"skip  {title}: {error}")  # Its extra is not installed.
            continue
        for one in testing.checks_for(strategy):
            try:
                one(strategy)
            except testing.CheckFailed as error:
                failures += 1
                terminal.echo(f"FAIL  {title}: {one.name}\n      " + str(error).replace("\n", "\n      "))
            else:
                terminal.echo(f"ok    {title}: {one.name}")
    terminal.echo(f"{prose.counted(failures, 'failure')}." if failures else "All checks passed.")
    return 1 if failures else 0
