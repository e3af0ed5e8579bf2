"""A diagram with its proof. One that is refuted is traced again, from the equilibria that the proof has found."""

from collections.abc import Callable
from dataclasses import replace

from continuation.analysis.proof.proving import Attempt, judged
from continuation.analysis.trace_request import TraceRequest
from continuation.results.diagram import Diagram
from continuation.results.doubts import kinds
from continuation.results.proof import DISEASE_FREE

MENDED = "The first tracing was refuted, since {reason}. It was traced again from the equilibria that the proof found."

# Each way to trace again: whether the search's own starts are passed over, and the factor on the steps. A missed branch
# needs only a start. One that is drawn twice needs fewer, and a missed point or a jump needs shorter steps.
_RETRACINGS = ((False, 1.0), (True, 1.0), (True, 0.2), (True, 0.04))


def with_proof(
    request: TraceRequest, diagram: Diagram, attempt: Attempt, trace: Callable[[TraceRequest], Diagram]
) -> Diagram:
    """Of all tracings, that with the fewest discrepancies is kept. Each that remains is a warning."""
    proof, discrepancies = judged(diagram, attempt)
    note = MENDED.format(reason=proof.reason)
    for alone, step_scale in _RETRACINGS:
        if not discrepancies or not len(attempt.equilibria):
            break
        alone &= proof.leaves_out != DISEASE_FREE  # otherwise the proof has no start for those
        again = trace(request._replace(starts=(attempt.equilibria,), only_from_starts=alone, step_scale=step_scale))
        new_proof, remaining = judged(again, attempt)
        if len(remaining) < len(discrepancies):
            diagram = replace(again, notes=[*again.notes, note])
            proof, discrepancies = replace(new_proof, mended=True), remaining
    (name,) = diagram.vary
    if doubts := [kinds.REFUTED.over({name: one.where}, reason=one.text) for one in discrepancies]:
        diagram = diagram._with_doubts([*diagram.doubts, *doubts])
    return replace(diagram, proof=proof)
