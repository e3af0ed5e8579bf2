"""A diagram with its proof. One that is refuted is traced again, from the equilibria that the proof has found."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from continuation.analysis.proof.proving import Attempt, judged
from continuation.common.arrays import Floats
from continuation.results.diagram import Diagram
from continuation.results.doubts import kinds

MENDED = "The first tracing was refuted, since {reason}. It was traced again from the equilibria that the proof found."


def with_proof(diagram: Diagram, attempt: Attempt, trace_from: Callable[[Sequence[Floats]], Diagram]) -> Diagram:
    proof, discrepancies = judged(diagram, attempt)
    if discrepancies and len(attempt.equilibria):
        second = trace_from([attempt.equilibria])
        second_proof, remaining = judged(second, attempt)
        if len(remaining) < len(discrepancies):
            diagram = replace(second, notes=[*second.notes, MENDED.format(reason=proof.reason)])
            proof, discrepancies = replace(second_proof, mended=True), remaining
    (name,) = diagram.vary
    doubts = [kinds.REFUTED.over({name: one.where}, reason=one.text) for one in discrepancies]
    if doubts:
        diagram = diagram._with_doubts([*diagram.doubts, *doubts])
    return replace(diagram, proof=proof)
