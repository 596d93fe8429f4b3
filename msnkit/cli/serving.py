"""The command serve."""

import contextlib
import importlib.util
import signal
import threading
import time
from pathlib import Path

import click

from msnkit.cli import terminal
from msnkit.errors import missing_extra
from msnkit.files.settings.settings_file import read_to_resume


@click.command()
@click.option("--config", metavar="FILE", help="Settings in TOML, or a result's JSON, to start from.")
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="By default, any free one.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def serve(config: str | None, port: int, no_browser: bool) -> None:
    """Open a workbench in the browser: drag sensors on a map.

    Only this machine can reach it, at the address that is printed. Ctrl-C ends it.

    \b
    Examples, after "msnkit demo --save .":
      msnkit serve
      msnkit serve --config demo.toml --port 8000
    """
    if not all(map(importlib.util.find_spec, ("starlette", "uvicorn"))):
        raise missing_extra("The workbench", "serve")
    import webbrowser

    from msnkit.workbench.server import serving

    settings = {} if config is None else read_to_resume(Path(config))
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):  # Each ends it as Ctrl-C does, so that the uploads are removed.
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt), serving(settings, port) as address:
        terminal.echo(address)
        terminal.echo("The workbench is at that address. Ctrl-C ends it, so download what you want to keep.", err=True)
        if not no_browser:  # A browser that runs in the terminal would not return.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        while True:
            time.sleep(1)
