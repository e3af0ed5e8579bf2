"""A diagram with its proof. One that is refuted is traced again, from the equilibria that the proof has found."""

from collections.abc import Callable
from dataclasses import replace

from continuation.analysis.proof.proving import Attempt, judged
from continuation.analysis.trace_request import TraceRequest
from continuation.results.diagram import Diagram
from continuation.results.doubts import kinds

MENDED = "The first tracing was refuted, since {reason}. It was traced again from the equilibria that the proof found."
_STEP_SCALES = (1.0, 0.2, 0.04)  # a missed branch needs only a start; a missed point, or a jump, needs shorter steps


def with_proof(
    request: TraceRequest, diagram: Diagram, attempt: Attempt, trace: Callable[[TraceRequest], Diagram]
) -> Diagram:
    """Of all tracings, that with the fewest discrepancies is kept. Each that remains is a warning."""
    proof, discrepancies = judged(diagram, attempt)
    note = MENDED.format(reason=proof.reason)
    for step_scale in _STEP_SCALES:
        if not discrepancies or not len(attempt.equilibria):
            break
        again = trace(request._replace(starts=(attempt.equilibria,), step_scale=step_scale))
        new_proof, remaining = judged(again, attempt)
        if len(remaining) < len(discrepancies):
            diagram = replace(again, notes=[*again.notes, note])
            proof, discrepancies = replace(new_proof, mended=True), remaining
    (name,) = diagram.vary
    if doubts := [kinds.REFUTED.over({name: one.where}, reason=one.text) for one in discrepancies]:
        diagram = diagram._with_doubts([*diagram.doubts, *doubts])
    return replace(diagram, proof=proof)
