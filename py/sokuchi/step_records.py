"""Typed records of the operations that moved points. Reports and documents are printed from these.

Each is a `Message` too, so it can word itself in either language. A step that moved nothing, such as a remark
that two datums share their positions, is a plain message.
"""

from sokuchi.messages import Message

_FAMILIES_OF_HEIGHTS = ("patchjgd_h", "height_revision")


def direction(backward: bool) -> Message:
    """Return the word for a step's direction, forward or backward."""
    return Message("step.backward" if backward else "step.forward")


class ProjectionStep(Message):
    """The step from X and Y to latitude and longitude, or back. It leaves every point where it is."""

    def __init__(self, system: Message, is_inverse: bool) -> None:
        super().__init__("step.from_plane" if is_inverse else "step.to_plane", system=system)
        self.is_inverse = is_inverse


class StepRecord(Message):
    """An operation that changed positions or heights. `method` names it in output files and documents."""

    method: Message
    moves_positions = True


class GridStep(StepRecord):
    """A shift by the grid whose title is `grid`. `family` is a value of `grids.grid.Family`."""

    def __init__(self, family: str, grid: str, backward: bool, is_made_by_user: bool) -> None:
        super().__init__("step.grid", what=Message(f"family.{family}"), grid=grid, way=direction(backward))
        self.family, self.grid = family, grid
        self.moves_positions = family not in _FAMILIES_OF_HEIGHTS
        name = Message("method.by_own" if is_made_by_user else f"method.by_{family}", grid=grid)
        self.method = Message("method.undone", method=name) if backward else name


class ThreeParameterStep(StepRecord):
    """The geocentric translation between the Tokyo Datum and JGD2000."""

    def __init__(self, backward: bool) -> None:
        super().__init__("step.three_parameters", way=direction(backward))
        self.method = Message("method.3param")


class FromLandStep(StepRecord):
    """Three parameters, corrected by what the grid gives at a point on land."""

    def __init__(self, backward: bool) -> None:
        super().__init__("step.from_land", way=direction(backward))
        self.method = Message("method.from_land")


class FormulaStep(StepRecord):
    """One of the published approximate formulas between the Tokyo Datum and JGD2000."""

    def __init__(self, name: str, backward: bool) -> None:
        super().__init__("step.formula", name=name, way=direction(backward))
        self.method = Message(f"method.{name}")


class GeoidStep(StepRecord):
    """A change from one kind of height to another by a geoid model."""

    moves_positions = False

    def __init__(self, source: Message, target: Message, model: str) -> None:
        super().__init__("step.geoid", source=source, target=target, model=model)
        self.method = Message("method.by_geoid", grid=model)


class LocalStep(StepRecord):
    """A conversion by the user's control points, with the method `affine`, `affine-near` or `idw`."""

    def __init__(self, method: str, control_points: int) -> None:
        name = method.replace("-", "_")
        super().__init__(f"step.{name}", count=control_points)
        self.method = Message(f"method.{name}")
