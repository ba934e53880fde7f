"""Choosing among a table's readings. One is taken only if it is supported and clearly the best."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from sokuchi.crs.statements import Stated
from sokuchi.errors import SokuchiError
from sokuchi.io.refusals import NoColumnsError, TransposedError, UnsureColumnsError
from sokuchi.pipeline.extent import NEAR_ORIGIN
from sokuchi.tables.blocks import cell
from sokuchi.tables.detect import metres, questions
from sokuchi.tables.detect.candidates import KnownFacts
from sokuchi.tables.detect.column_mapping import ColumnMapping, Support
from sokuchi.tables.detect.columns import TableSample
from sokuchi.tables.detect.stated import of_headings
from sokuchi.tables.read import compound, words
from sokuchi.tables.read.titles import read_title, titled_pair

Ways = Callable[[ColumnMapping], list[ColumnMapping]]  # the orders in which a reading is to be offered

_LABEL_COLUMNS = 4
_SAME_POINT = 2e-6  # degrees: less than most datums differ
_SAME_PLACE = 0.002  # degrees: a tenth of a minute, to which one of two notations may be rounded


def stated_by(sample: TableSample, reading: ColumnMapping) -> Stated:
    titled = sample[reading.north[0]].title.stated.over(sample[reading.east[0]].title.stated)
    return titled.over(of_headings(sample.outline, reading.north[0]))


def choose(
    sample: TableSample, found: list[ColumnMapping], known: KnownFacts, ways: Ways
) -> list[ColumnMapping]:
    """The readings to convert, the main one first."""
    filled = [reading for reading in found if reading.real_points.size]
    late = [reading for reading in found if starts_late(reading)] if filled else []
    # Titles over empty or unreadable cells count only if no numbers speak for anything else.
    found = filled if any(reading.support for reading in filled) else found
    found = [reading for reading in found if reading.support or _is_possible(reading, known)]
    if not found:
        raise _refusal(sample)
    best = _best(sample, _of_the_right_kind(found, known), known)
    can_all_go = _are_disjoint(best) and all(reading.support for reading in best)
    if known.every_pair and can_all_go:
        best += [other for other in positions_beside(sample, best, found) if _can_join(sample, other, known)]
        best += [other for other in late if _is_like(sample, other, best[0])]
    elif len(best) > 1 and can_all_go and _are_the_same_points(sample, best):
        best = best if known.keeps_kind else best[:1]
    elif len(best) > 1 or not best[0].support:
        error = SokuchiError("table.which_columns") if best[0].support else UnsureColumnsError("table.unsure")
        more = [questions.EVERY_PAIR] if can_all_go and not any(reading.doubt for reading in best) else []
        raise questions.which(
            sample.outline, [way for reading in best for way in ways(reading)], error, *more
        )
    for reading in best:
        refuse_if_doubted(
            sample,
            reading,
            (way for other in found if other.support and other not in best for way in ways(other)),
        )
    return best


def refuse_if_transposed(sample: TableSample, found: list[ColumnMapping]) -> None:
    """X and Y name rows, by labels beside them or by titles one over the other."""
    outline = sample.outline
    filled = [reading for reading in found if reading.real_points.size]
    if any(
        r.support is Support.GEOMETRY
        or (r.support is Support.TITLES and outline.title(r.north[0]).names_an_axis)
        for r in filled
    ):
        return
    rows = [row for row in outline.rows if any(map(words.gives_a_coordinate, row))]
    for column in sample.indexes[:_LABEL_COLUMNS]:
        labels = [cell(row, column).rstrip("=＝:： ") for row in rows]
        bare = [
            title for title in map(read_title, labels) if title.names_an_axis and not title.stem.strip(" ()m")
        ]
        stacked = [
            cell(row, column) for row in outline.rows[: outline.start + 2] if not words.holds_values(row)
        ]
        if (titled_pair(labels) and 4 * len(bare) >= len(labels)) or titled_pair(stacked):
            raise TransposedError("table.transposed", name=outline.name(column))


def _of_the_right_kind(found: list[ColumnMapping], known: KnownFacts) -> list[ColumnMapping]:
    """If the other kind is better supported, only a real rival is better than asking about the source."""
    of_kind = [reading for reading in found if known.plane in (None, not reading.geographic)]
    if max(reading.support for reading in found) <= max((reading.support for reading in of_kind), default=-1):
        return of_kind
    return [reading for reading in of_kind if reading.support and not _hugs_origin(reading)] or found


def refuse_if_doubted(
    sample: TableSample, reading: ColumnMapping, others: Iterable[ColumnMapping] = ()
) -> None:
    if reading.doubt:
        itself = [] if isinstance(reading.doubt, metres.TooLarge) else [reading]
        raise questions.which(
            sample.outline, [*itself, *reading.rivals, *others], SokuchiError.of(reading.doubt)
        )


def _best(sample: TableSample, found: list[ColumnMapping], known: KnownFacts) -> list[ColumnMapping]:
    """Those that nothing else beats."""
    sound = [reading for reading in found if not _is_out_of_scale(reading) and reading.support]
    sound = [reading for reading in sound if _names_the_source(sample, reading, known)] or sound
    support = max(reading.support for reading in sound or found)
    best = [reading for reading in sound or found if reading.support == support]
    if support <= Support.VALUES:
        best = _by_weight(best)
        # A reading that shares a column and is as weighty stays a rival, though its points lie at sea.
        faint = [r for r in found if r.support < support and not _is_out_of_scale(r)]
        best += [r for r in faint if any(r.overlaps(other) and r.weight >= other.weight for other in best)]
    if support is Support.TITLES and all(_hugs_origin(reading) for reading in best):
        # X and Y of a few metres, beside numbers that look far more like a survey.
        best += [
            r for r in sound if r.support < support and not r.geographic and r.weight >= metres.FULL_WEIGHT
        ]
    if support is Support.VALUES:  # titles over numbers of the wrong size still count for something
        best += [r for r in found if r.support > support]
    return _without_twins(_by_statement(sample, best, known))


def _names_the_source(sample: TableSample, reading: ColumnMapping, known: KnownFacts) -> bool:
    said = stated_by(sample, reading)
    return bool(known.source and said.datums and said.allows(known.source))


def _is_possible(reading: ColumnMapping, known: KnownFacts) -> bool:
    """Tell whether columns that no title or value supports could be coordinates at all."""
    if reading.geographic or not reading.real_points.size:
        return True
    return known.plane is not False and metres.size_of(reading) <= 1000 * metres.FARTHEST  # in millimetres


def _is_out_of_scale(reading: ColumnMapping) -> bool:
    return isinstance(reading.doubt, metres.TooSmall | metres.TooLarge)


def _hugs_origin(reading: ColumnMapping) -> bool:
    return not reading.geographic and metres.size_of(reading) <= NEAR_ORIGIN


def _by_weight(found: list[ColumnMapping]) -> list[ColumnMapping]:
    """Of readings that share a column, the weightier; and none that is far lighter than the best."""
    most = max(reading.weight for reading in found)
    kept = [
        reading
        for reading in found
        if reading.weight > most - 2
        and not any(other.weight > reading.weight and other.overlaps(reading) for other in found)
    ]
    return [reading for chain in _chains(kept) for reading in _without_crossed_pairs(chain)]


def _chains(found: list[ColumnMapping]) -> list[list[ColumnMapping]]:
    """Group readings into runs in which each shares a column with the one before it."""
    chains: list[list[ColumnMapping]] = []
    for reading in found:
        if chains and chains[-1][-1].overlaps(reading):
            chains[-1].append(reading)
        else:
            chains.append([reading])
    return chains


def _without_crossed_pairs(chain: list[ColumnMapping]) -> list[ColumnMapping]:
    """Drop every second reading of a run such as x, y, x, y, whose middle two columns are no pair."""
    pairs = chain[::2]
    return pairs if len(chain) % 2 and _are_disjoint(pairs) else chain


def _are_disjoint(found: Sequence[ColumnMapping]) -> bool:
    columns = [column for reading in found for column in reading.columns]
    return len(set(columns)) == len(columns)


def _by_statement(sample: TableSample, found: list[ColumnMapping], known: KnownFacts) -> list[ColumnMapping]:
    """Of 緯度(日本測地系) and 緯度(世界測地系), the source says which is meant."""
    if not known.source:
        return found
    allowed = [reading for reading in found if stated_by(sample, reading).allows(known.source)]
    return [reading for reading in allowed if stated_by(sample, reading).datums] or allowed or found


def _without_twins(found: list[ColumnMapping]) -> list[ColumnMapping]:
    """The same points in two notations leave no doubt where they are. The plainer columns are taken."""

    def is_twin(reading: ColumnMapping, plainer: ColumnMapping) -> bool:
        return plainer.geographic and reading.usual_distance(plainer.points) < _SAME_PLACE

    plain = [reading for reading in found if not reading.is_split]
    return [
        reading
        for reading in found
        if not (reading.is_split and any(is_twin(reading, other) for other in plain))
    ]


def _are_the_same_points(sample: TableSample, found: list[ColumnMapping]) -> bool:
    """As when a GIS has added X and Y to a table that had 緯度 and 経度. Old and new are never the same."""
    first, *others = found
    titles = {(sample[r.north[0]].title.is_new, stated_by(sample, r)) for r in found}
    return len(titles) == 1 and all(
        r.geographic and r.usual_distance(first.points) < _SAME_POINT for r in others
    )


def positions_beside(
    sample: TableSample, chosen: Sequence[ColumnMapping], found: list[ColumnMapping]
) -> list[ColumnMapping]:
    """Further positions in the table, which would stay on the old datum."""
    taken = list(chosen)
    for reading in sorted(found, key=lambda reading: (-reading.support, -reading.weight)):
        if (
            reading.real_points.size
            and not any(reading.overlaps(other) for other in taken)
            and _is_position(reading, chosen[0])
        ):
            taken.append(reading)
    return taken[len(chosen) :]


def _is_position(reading: ColumnMapping, main: ColumnMapping) -> bool:
    if _is_out_of_scale(reading) and (reading.support < Support.GEOMETRY or _hugs_origin(reading)):
        return False
    if reading.support >= Support.GEOMETRY or (reading.geographic and reading.support):
        return True
    if reading.geographic:
        return False
    if main.geographic:
        return bool(reading.support) and reading.weight >= metres.FULL_WEIGHT
    centre = np.median(main.real_points, axis=1) if main.real_points.size else np.zeros(2)
    near = min(
        np.abs(np.median(way.real_points, axis=1) - centre).max() for way in (reading, reading.exchanged())
    )
    return bool(near < metres.size_of(main) / 4) and not _hugs_origin(main)


def _can_join(sample: TableSample, reading: ColumnMapping, known: KnownFacts) -> bool:
    """X and Y need a zone, and a pair that names another datum is not the source's."""
    has_zone = reading.geographic or bool(known.plane)
    return (
        has_zone
        and not reading.doubt
        and (not known.source or stated_by(sample, reading).allows(known.source))
    )


def starts_late(reading: ColumnMapping) -> bool:
    """Titled as coordinates, and without any in the first rows."""
    return reading.support is Support.TITLES and not reading.real_points.size


def _is_like(sample: TableSample, late: ColumnMapping, main: ColumnMapping) -> bool:
    """Without numbers, only its titles can say that a pair is in the main one's system."""
    own, other = (sample[reading.north[0]].title for reading in (late, main))
    is_alike = (own.role, own.is_new, own.stated) == (other.role, other.is_new, other.stated)
    return is_alike and late.geographic == main.geographic and not late.overlaps(main)


def opaque_columns(sample: TableSample) -> list[int]:
    """Those with positions in a form that we do not convert."""
    return [
        c
        for c in sample.indexes
        if any(compound.is_opaque(text) for text in sample[c].texts[:10] if len(text) > 30)
    ]


def _refusal(sample: TableSample) -> SokuchiError:
    titles = " ".join(sample.outline.title(column).text for column in sample.indexes)
    if opaque := opaque_columns(sample):
        return SokuchiError("table.opaque", name=sample.outline.name(opaque[0]))
    if "ecef" in titles.lower() or "地心" in titles:
        return SokuchiError("convert.foreign", name="ECEF")
    return NoColumnsError("table.no_columns")
