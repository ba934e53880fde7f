"""The command `adjust`, which adjusts a survey network."""

from typing import Any

from sokuchi.app.cli.flags import (
    Values,
    add_angles,
    add_command,
    add_details,
    add_grids,
    add_output,
    on_parsed,
)

_TABLES = """Tables are CSV or xlsx, and are found by their titles: from,to,direction,distance for
observations, and name,X,Y[,H] for points. --template shows the others. Exit status 1: a limit is
exceeded, or a point is no result."""


def add_to(commands: Any) -> None:
    """Add the command `adjust` and its flags to the parser's commands."""
    parser = add_command(commands, "adjust", "adjust a network by least squares (改算, 改測)", epilog=_TABLES)
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help="tables of observations, or one GNU Gama file")
    add("--known", metavar="FILE", help="the fixed points, with their new results; also SIMA")
    add("--system", help="theirs, such as jgd2011:6")
    add("--class", dest="survey_class", choices=("1", "2", "3", "4"), help="for rows that name none")
    add("--method", choices=("recompute", "resurvey"), help="改算, which adjusts no heights, or 改測")
    add("--old", metavar="FILE", help="the new points' old results, to compare with by TKY2JGD")
    add("--old-system", metavar="SYSTEM", help="default: tokyo, in the same zone")
    add("--approximate", metavar="FILE", help="start coordinates, where the observations fit two places")
    add("--detail", action="store_true", help="show the closures, error ellipses and residuals")
    add("--documents", action="store_true", help="write the papers; -o does so too")
    add_output(parser)
    for name, meaning in (("template", "an empty workbook to fill in"), ("sample", "a worked example")):
        add(
            f"--{name}",
            dest="job",
            action="store_const",
            const=f"adjust_{name}",
            default="adjust",
            help=f"write {meaning}",
        )

    group = parser.add_argument_group("reductions and weights")
    add = group.add_argument
    kinds = ("ellipsoid", "horizontal", "slope", "old", "plane")
    add("--distances", choices=kinds, help="where the title does not say (default: ellipsoid)")
    add("--geoid-height", metavar="METRES", help="for distances (default: the model's, at the known points)")
    add("--weights", choices=("processor", "fixed"), help="of baselines (default: covariances if given)")
    add("--first-fixed", metavar="NAME", help="in the trial GNSS net (default: the first known point)")
    add_grids(group)
    add("--surveyed", metavar="DATE", help="of the old results, or of the GNSS observations")

    group = parser.add_argument_group("reading")
    add_angles(group)
    group.add_argument("--ignore-columns", metavar="A,B", help="titles, or numbers from 1")
    group.add_argument("--trust-from", action="store_true", help="use --system whatever the tables say")
    add_details(parser)

    def settle(values: Values) -> None:
        """Require either files or one of `--template` and `--sample`, and let `-o` imply `--documents`."""
        if bool(values["files"]) != (values["job"] == "adjust"):
            parser.error("give the observations, or else --template or --sample")
        values["documents"] = values["documents"] or bool(values["output"])

    on_parsed(parser, settle)
