"""How much work a diagram may take. A step of a large model costs a thousand of a small one's, so it gets fewer."""

from typing import NamedTuple


class Effort(NamedTuple):
    most_faces: int  # that are searched
    most_rows: int  # of a curve, each way from its seed
    most_rows_in_all: int  # after which no further curve is started
    starts_per_slice: int  # of Newton's method, at the least
    step_scales: tuple[float, ...]  # a diagram with a doubt that shorter steps may cure is traced again with the next


FOR_SMALL_MODELS = Effort(
    most_faces=64, most_rows=50_000, most_rows_in_all=200_000, starts_per_slice=3, step_scales=(1.0, 0.3, 0.08)
)
FOR_LARGE_MODELS = Effort(most_faces=8, most_rows=600, most_rows_in_all=1_500, starts_per_slice=1, step_scales=(1.0,))
