"""The new .prj for a file whose system was stated in a sidecar file."""

from sokuchi.codes import Vertical
from sokuchi.crs import prj
from sokuchi.io.streams import InputFile, Output
from sokuchi.pipeline.plan import Plan


def write_prj(file: InputFile, plan: Plan, output: Output, heights: Vertical | None = None) -> None:
    """Give the output a .prj with its new system, if the input had a file that stated one.

    None is written if the systems are unnamed.
    """
    had_one = ".prj" in file.parts or plan.evidence.sidecar.file
    if had_one and not plan.route.is_unnamed:
        output(".prj").write((prj.write(plan.target) + prj.write_heights(plan.target, heights)).encode())
