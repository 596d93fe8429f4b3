import click


@click.command()
def sweep() -> int:
    return 0
