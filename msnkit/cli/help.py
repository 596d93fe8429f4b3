"""The help of a command with many flags: examples, and then the flags under headings."""

import click

#: In the order in which a planner needs them. A command shows the headings under which it has a flag.
HEADINGS = {
    "The sweep": "vary workers scheduler",
    "What to watch": "targets tracks spacing ping-interval max-gap within",
    "Sensors already in the water": "receivers sources sensors",
    "How far they detect": "rho0 ranges model direct-blast headings",
    "What to place": "add-sources add-receivers add require budget source-cost receiver-cost start count",
    "What counts as best": "objective drift lose range-factors",
    "Land, and where new sensors may go": "terrain keep-out allowed standoff separation sites min-depth max-depth",
    "When to stop": "gap time-limit",
    "What to write": "out plot json save",
    "Reading files": "config crs date-order skip-invalid depths FILE-columns FILE-crs FILE-layer FILE-where",
    "For researchers": "method seed split lower-bound stop tuned rotate write-model",
}
#: These rows stand for the options that each input file has, which are too many to list.
_PER_FILE = {
    "--FILE-columns": (
        "--FILE-columns ROLES",
        "The columns of one file, by name or by number from 1, as in --targets-columns lat=North,lon=3. Other roles "
        "are x, y, wkt, mgrs, zone, id, weight, type, track, time, elevation and depth. FILE is targets, tracks, "
        "receivers, sources, sensors, sites, start or terrain.",
    ),
    "--FILE-crs": ("--FILE-crs CRS", "The coordinate system of one file. FILE may also be keep-out or allowed."),
    "--FILE-layer": ("--FILE-layer NAME", "Its sheet, layer or variable."),
    "--FILE-where": (
        "--FILE-where CONDITION",
        'Keep its rows or features that meet a condition, as in --tracks-where "Ship type=Tanker". The signs are =, '
        "!=, <, <=, > and >=, on numbers, times or text. May be repeated.",
    ),
}
#: In characters. The text of a longer flag starts on the next line.
_FLAG_WIDTH = 23


class GroupedCommand(click.Command):
    headings = HEADINGS

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = dict(_PER_FILE)
        for option in self.params:
            if row := option.get_help_record(ctx):
                rows[option.opts[0]] = row
        for heading, names in self.headings.items():
            listed = [rows[f"--{name}"] for name in names.split() if f"--{name}" in rows]
            if listed:
                with formatter.section(heading):
                    formatter.write_dl([(flag.ljust(_FLAG_WIDTH), text) for flag, text in listed], _FLAG_WIDTH)
