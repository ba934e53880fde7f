"""Chooses among a table's candidate mappings. One is taken only if it is supported and clearly the best."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from sokuchi.crs.statements import StatedSystem
from sokuchi.errors import SokuchiError
from sokuchi.io.refusals import NoColumnsError, TransposedError, UnsureColumnsError
from sokuchi.pipeline.extent import NEAR_ORIGIN
from sokuchi.tables.blocks import cell
from sokuchi.tables.detect import plane_columns, questions
from sokuchi.tables.detect.candidates import KnownFacts
from sokuchi.tables.detect.column_mapping import ColumnMapping, Support
from sokuchi.tables.detect.columns import TableSample
from sokuchi.tables.detect.system_statements import of_headings
from sokuchi.tables.read import cell_kinds, compound
from sokuchi.tables.read.titles import read_title, titled_pair

# Returns the axis orders in which a mapping is to be offered.
OrdersToOffer = Callable[[ColumnMapping], list[ColumnMapping]]

_LABEL_COLUMNS = 4  # the first columns, in which the labels of a transposed table are looked for
_CELLS_TRIED = 10  # to see whether a column has positions in a form that we do not convert
_SHORT_CELL = 30  # characters: only a longer cell is tested for such a form
_DECISIVE_WEIGHT = 2  # a mapping that is lighter than the best by this much is no rival
_SAME_POINT = 2e-6  # degrees: less than most datums differ
_SAME_PLACE = 0.002  # degrees: a tenth of a minute, to which one of two notations may be rounded


def stated_by(sample: TableSample, mapping: ColumnMapping) -> StatedSystem:
    """Return what a mapping's titles, and any heading above them, state about its system."""
    titled = sample[mapping.north[0]].title.stated.filled_from(sample[mapping.east[0]].title.stated)
    return titled.filled_from(of_headings(sample.outline, mapping.north[0]))


def choose(
    sample: TableSample, found: list[ColumnMapping], known: KnownFacts, orders_to_offer: OrdersToOffer
) -> list[ColumnMapping]:
    """Return the mappings to convert, the main one first.

    Raise an error if no mapping is possible. Raise a question for the user if no mapping is clearly the best,
    or if the best mapping has a question of its own.
    """
    filled = [mapping for mapping in found if mapping.real_points.size]
    late = [mapping for mapping in found if starts_late(mapping)] if filled else []
    # Titles over empty or unreadable cells count only if no numbers speak for anything else.
    if any(mapping.support for mapping in filled):
        found = filled
    found = [mapping for mapping in found if mapping.support or _is_possible(mapping, known)]
    if not found:
        raise _no_coordinates_error(sample)
    best = _best_mappings(sample, _filter_by_kind(found, known), known)
    can_convert_all = _are_disjoint(best) and all(mapping.support for mapping in best)
    if known.every_pair and can_convert_all:
        best += [other for other in other_positions(sample, best, found) if _can_join(sample, other, known)]
        best += [other for other in late if _is_titled_like(sample, other, best[0])]
    elif len(best) > 1 and can_convert_all and _are_the_same_points(sample, best):
        best = best if known.keeps_kind else best[:1]
    elif len(best) > 1 or not best[0].support:
        error = SokuchiError("table.which_columns") if best[0].support else UnsureColumnsError("table.unsure")
        more = (
            [questions.EVERY_PAIR]
            if can_convert_all and not any(mapping.question for mapping in best)
            else []
        )
        raise questions.which_mapping(
            sample.outline, [order for mapping in best for order in orders_to_offer(mapping)], error, *more
        )
    for mapping in best:
        raise_pending_question(
            sample,
            mapping,
            (
                order
                for other in found
                if other.support and other not in best
                for order in orders_to_offer(other)
            ),
        )
    return best


def refuse_if_transposed(sample: TableSample, found: list[ColumnMapping]) -> None:
    """Raise `TransposedError` if X and Y name rows and not columns.

    The signs are such labels down one of the first columns, or the two titles one above the other.
    """
    outline = sample.outline
    filled = [mapping for mapping in found if mapping.real_points.size]
    if any(
        mapping.support is Support.GEOMETRY
        or (mapping.support is Support.TITLES and outline.title(mapping.north[0]).names_an_axis)
        for mapping in filled
    ):
        return
    rows = [row for row in outline.rows if any(map(cell_kinds.gives_a_coordinate, row))]
    for column in sample.indexes[:_LABEL_COLUMNS]:
        labels = [cell(row, column).rstrip("=＝:： ") for row in rows]
        bare = [
            title for title in map(read_title, labels) if title.names_an_axis and not title.stem.strip(" ()m")
        ]
        stacked = [
            cell(row, column) for row in outline.rows[: outline.start + 2] if not cell_kinds.holds_values(row)
        ]
        are_a_quarter_axes = 4 * len(bare) >= len(labels)
        if (titled_pair(labels) and are_a_quarter_axes) or titled_pair(stacked):
            raise TransposedError("table.transposed", name=outline.name(column))


def _filter_by_kind(found: list[ColumnMapping], known: KnownFacts) -> list[ColumnMapping]:
    """Keep the mappings that are of the same kind as the source system, plane or geographic.

    If a mapping of the other kind has stronger evidence, only convincing mappings of the source's kind are
    kept. If that leaves none, all the mappings are returned, so that the user is asked about the source.
    """
    of_kind = [mapping for mapping in found if known.plane in (None, not mapping.geographic)]
    if max(mapping.support for mapping in found) <= max((mapping.support for mapping in of_kind), default=-1):
        return of_kind
    return [mapping for mapping in of_kind if mapping.support and not _is_near_origin(mapping)] or found


def raise_pending_question(
    sample: TableSample, mapping: ColumnMapping, others: Iterable[ColumnMapping] = ()
) -> None:
    """Raise the question that a mapping carries, if it has one. Its rivals and `others` are offered too."""
    if mapping.question:
        itself = [] if isinstance(mapping.question, plane_columns.TooLargeQuestion) else [mapping]
        raise questions.which_mapping(
            sample.outline, [*itself, *mapping.rivals, *others], SokuchiError.of(mapping.question)
        )


def _best_mappings(sample: TableSample, found: list[ColumnMapping], known: KnownFacts) -> list[ColumnMapping]:
    """Return the top-ranked mappings, comparing support, then weight, then the system in their titles.

    A supported mapping whose titles name the source's datum outranks all others. Some close rivals with a
    different level of support are also returned, so that the user is asked to choose.
    """
    sound = [mapping for mapping in found if not _is_out_of_scale(mapping) and mapping.support]
    sound = [mapping for mapping in sound if _names_the_source(sample, mapping, known)] or sound
    support = max(mapping.support for mapping in sound or found)
    best = [mapping for mapping in sound or found if mapping.support == support]
    if support <= Support.VALUES:
        best = _filter_by_weight(best)
        # A mapping that shares a column and weighs as much stays a rival, though its points lie at sea.
        faint = [mapping for mapping in found if mapping.support < support and not _is_out_of_scale(mapping)]
        best += [
            mapping
            for mapping in faint
            if any(mapping.overlaps(other) and mapping.weight >= other.weight for other in best)
        ]
    if support is Support.TITLES and all(_is_near_origin(mapping) for mapping in best):
        # X and Y of a few metres are rivalled by numbers that look far more like a survey.
        best += [
            mapping
            for mapping in sound
            if mapping.support < support
            and not mapping.geographic
            and mapping.weight >= plane_columns.FULL_WEIGHT
        ]
    if support is Support.VALUES:  # titles over numbers of the wrong size still count for something
        best += [mapping for mapping in found if mapping.support > support]
    return _drop_duplicate_splits(_filter_by_statement(sample, best, known))


def _names_the_source(sample: TableSample, mapping: ColumnMapping, known: KnownFacts) -> bool:
    """Tell whether a mapping's titles name a datum, and agree with the source."""
    stated_system = stated_by(sample, mapping)
    return bool(known.source and stated_system.datums and stated_system.allows(known.source))


def _is_possible(mapping: ColumnMapping, known: KnownFacts) -> bool:
    """Tell whether columns that no title or value supports could be coordinates at all."""
    if mapping.geographic or not mapping.real_points.size:
        return True
    farthest_in_millimetres = 1000 * plane_columns.FARTHEST
    return known.plane is not False and plane_columns.size_of(mapping) <= farthest_in_millimetres


def _is_out_of_scale(mapping: ColumnMapping) -> bool:
    """Tell whether a mapping's numbers were found too small or too large to be metres."""
    return isinstance(mapping.question, plane_columns.TooSmallQuestion | plane_columns.TooLargeQuestion)


def _is_near_origin(mapping: ColumnMapping) -> bool:
    """Tell whether a plane mapping's points are near enough to the origin to be local site coordinates."""
    return not mapping.geographic and plane_columns.size_of(mapping) <= NEAR_ORIGIN


def _filter_by_weight(found: list[ColumnMapping]) -> list[ColumnMapping]:
    """Drop the mappings that score far below the best, or share a column with a higher-scoring mapping.

    The score is `weight`. A mapping that straddles two pairs, as the middle of x, y, x, y does, is dropped
    too.
    """
    most = max(mapping.weight for mapping in found)
    kept = [
        mapping
        for mapping in found
        if mapping.weight > most - _DECISIVE_WEIGHT
        and not any(other.weight > mapping.weight and other.overlaps(mapping) for other in found)
    ]
    return [mapping for chain in _group_into_chains(kept) for mapping in _without_crossed_pairs(chain)]


def _group_into_chains(found: list[ColumnMapping]) -> list[list[ColumnMapping]]:
    """Group mappings into runs in which each shares a column with the one before it."""
    chains: list[list[ColumnMapping]] = []
    for mapping in found:
        if chains and chains[-1][-1].overlaps(mapping):
            chains[-1].append(mapping)
        else:
            chains.append([mapping])
    return chains


def _without_crossed_pairs(chain: list[ColumnMapping]) -> list[ColumnMapping]:
    """Drop every second mapping of a run such as x, y, x, y, whose middle two columns are not a pair.

    A run that does not divide into whole pairs is returned unchanged.
    """
    pairs = chain[::2]
    return pairs if len(chain) % 2 and _are_disjoint(pairs) else chain


def _are_disjoint(found: Sequence[ColumnMapping]) -> bool:
    """Tell whether no two of the mappings share a column."""
    columns = [column for mapping in found for column in mapping.columns]
    return len(set(columns)) == len(columns)


def _filter_by_statement(
    sample: TableSample, found: list[ColumnMapping], known: KnownFacts
) -> list[ColumnMapping]:
    """Keep the mappings whose titles best agree with the source, or all of them if none does.

    Of 緯度(日本測地系) and 緯度(世界測地系), for example, the source shows which is meant.
    """
    if not known.source:
        return found
    allowed = [mapping for mapping in found if stated_by(sample, mapping).allows(known.source)]
    return [mapping for mapping in allowed if stated_by(sample, mapping).datums] or allowed or found


def _drop_duplicate_splits(found: list[ColumnMapping]) -> list[ColumnMapping]:
    """Drop mappings of separate degree, minute and second columns that only repeat another mapping's points.

    The mapping that is kept has each angle in a single column.
    """

    def is_twin(mapping: ColumnMapping, plainer: ColumnMapping) -> bool:
        return plainer.geographic and mapping.median_distance(plainer.points) < _SAME_PLACE

    plain = [mapping for mapping in found if not mapping.is_split]
    return [
        mapping
        for mapping in found
        if not (mapping.is_split and any(is_twin(mapping, other) for other in plain))
    ]


def _are_the_same_points(sample: TableSample, found: list[ColumnMapping]) -> bool:
    """Tell whether all the mappings give the same angles, as when a GIS has added X and Y to 緯度 and 経度.

    Pairs that are titled as old and new, or with different systems, never count as the same.
    """
    first, *others = found
    titles = {(sample[mapping.north[0]].title.is_new, stated_by(sample, mapping)) for mapping in found}
    return len(titles) == 1 and all(
        mapping.geographic and mapping.median_distance(first.points) < _SAME_POINT for mapping in others
    )


def other_positions(
    sample: TableSample, chosen: Sequence[ColumnMapping], found: list[ColumnMapping]
) -> list[ColumnMapping]:
    """Return the mappings, other than the chosen ones, that also hold positions. No two share a column."""
    taken = list(chosen)
    for mapping in sorted(found, key=lambda mapping: (-mapping.support, -mapping.weight)):
        if (
            mapping.real_points.size
            and not any(mapping.overlaps(other) for other in taken)
            and _is_position(mapping, chosen[0])
        ):
            taken.append(mapping)
    return taken[len(chosen) :]


def _is_position(mapping: ColumnMapping, main: ColumnMapping) -> bool:
    """Tell whether an additional mapping really holds positions.

    It does if the evidence for it is strong, or if its points lie near the main mapping's points.
    """
    if _is_out_of_scale(mapping) and (mapping.support < Support.GEOMETRY or _is_near_origin(mapping)):
        return False
    if mapping.support >= Support.GEOMETRY or (mapping.geographic and mapping.support):
        return True
    if mapping.geographic:
        return False
    if main.geographic:
        return bool(mapping.support) and mapping.weight >= plane_columns.FULL_WEIGHT
    centre = np.median(main.real_points, axis=1) if main.real_points.size else np.zeros(2)
    distance = min(
        np.abs(np.median(order.real_points, axis=1) - centre).max()
        for order in (mapping, mapping.exchanged())
    )
    return bool(distance < plane_columns.size_of(main) / 4) and not _is_near_origin(main)


def _can_join(sample: TableSample, mapping: ColumnMapping, known: KnownFacts) -> bool:
    """Tell whether a further pair can be converted along with the main one.

    Plane coordinates need a zone, the pair must carry no question, and its titles must allow the source.
    """
    has_zone = mapping.geographic or bool(known.plane)
    return (
        has_zone
        and not mapping.question
        and (not known.source or stated_by(sample, mapping).allows(known.source))
    )


def starts_late(mapping: ColumnMapping) -> bool:
    """Tell whether a pair is titled as coordinates, but has none in the sample."""
    return mapping.support is Support.TITLES and not mapping.real_points.size


def _is_titled_like(sample: TableSample, late: ColumnMapping, main: ColumnMapping) -> bool:
    """Tell whether an empty pair of columns is titled like the main pair, and so shares its system."""
    title, main_title = (sample[mapping.north[0]].title for mapping in (late, main))
    is_alike = (title.role, title.is_new, title.stated) == (
        main_title.role,
        main_title.is_new,
        main_title.stated,
    )
    return is_alike and late.geographic == main.geographic and not late.overlaps(main)


def unsupported_position_columns(sample: TableSample) -> list[int]:
    """Return the columns with positions in a form that we do not convert, such as well-known binary."""
    return [
        column
        for column in sample.indexes
        if any(
            compound.is_unsupported_position(text)
            for text in sample[column].texts[:_CELLS_TRIED]
            if len(text) > _SHORT_CELL
        )
    ]


def _no_coordinates_error(sample: TableSample) -> SokuchiError:
    """Return the error for a table without any mapping, naming an unsupported form if it has one."""
    titles = " ".join(sample.outline.title(column).text for column in sample.indexes)
    if opaque := unsupported_position_columns(sample):
        return SokuchiError("table.opaque", name=sample.outline.name(opaque[0]))
    if "ecef" in titles.lower() or "地心" in titles:
        return SokuchiError("convert.foreign", name="ECEF")
    return NoColumnsError("table.no_columns")
