"""Building and running AUTO-07p (Debian's package auto-07p, with gfortran) on a catalogue model."""

import os
import subprocess
import time
from pathlib import Path

from continuation.model.evaluation.field import coordinates
from continuation.model.expressions.calculus import jacobian
from continuation.model.expressions.graph import Op
from continuation.model.setting import Setting

AUTO_DIR = Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p"))

_FORTRAN = {Op.ADD: "{}+{}", Op.SUB: "{}-{}", Op.MUL: "{}*{}", Op.DIV: "{}/{}", Op.NEG: "-{}", Op.EXP: "EXP({})"}
_ENVIRONMENT = os.environ | {"OMP_NUM_THREADS": "1"}
_QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
_UNUSED = "".join(f"SUBROUTINE {name}\nEND\n" for name in ("BCND", "ICND", "FOPT"))

# The catalogue's age_structured, as one would write it for AUTO: in loops, with the contacts worked out once.
AGE_GROUPS = """PARAMETER(N={groups})
DIMENSION C(N,N),FORCE(N),CHANGE(N)
SAVE C
DATA C(1,1)/0D0/
IF(C(1,1)==0)FORALL(I=1:N,J=1:N)C(I,J)=0.5D0+3*EXP(-10D0*ABS(I-J)/N)
AGEING=N/{life}D0
CROWD={omega}D0+SUM(U(N+1:))
RECOVERY={gamma}D0+{alpha}D0/CROWD
FORCE=MATMUL(C,U(N+1:))
CHANGE=PAR(1)*U(:N)*FORCE-RECOVERY*U(N+1:)
F=-AGEING*U+[-CHANGE,CHANGE]
F(1)=F(1)+1/{life}D0
F(2:N)=F(2:N)+AGEING*U(:N-1)
F(N+2:)=F(N+2:)+AGEING*U(N+1:2*N-1)
IF(IJAC==0)RETURN
DFDU=0
DO J=1,N
DFDU(N+1:,N+J)=PAR(1)*U(:N)*C(:,J)+{alpha}D0/CROWD**2*U(N+1:)
DFDU(N+J,N+J)=DFDU(N+J,N+J)-RECOVERY
DFDU(N+J,J)=PAR(1)*FORCE(J)
END DO
DFDU(:N,:)=-DFDU(N+1:,:)
DO J=1,2*N
DFDU(J,J)=DFDU(J,J)-AGEING
IF(MOD(J,N)/=0)DFDU(J+1,J)=DFDU(J+1,J)+AGEING
END DO
DFDP(:,1)=[-U(:N)*FORCE,U(:N)*FORCE]"""


def _literal(value: float) -> str:
    return f"{value:.17e}".replace("e", "d")


def _source(setting: Setting, start: list[float], rates: str, first_orbit: str) -> str:
    """The rates and their exact derivatives, with shared subexpressions and the fixed parameters as constants."""
    system, graph = setting.system, setting.system.graph
    unknowns = coordinates(system, tuple(setting.ranges))
    names = {node: f"({_literal(value)})" for node, value in graph.constants.items()}
    names |= {node: f"({_literal(setting.values[name])})" for name, node in system.parameters.items()}
    names |= {
        node: f"U({k + 1})" if k < system.size else f"PAR({k + 1 - system.size})" for k, node in enumerate(unknowns)
    }

    def assignments(targets: dict[str, int]) -> str:
        lines = []
        for node in graph.needed(targets.values()):
            op, a, b = graph.nodes[node]
            if node not in names and op is Op.CONSTANT:
                names[node] = f"({_literal(graph.constants[node])})"
            elif node not in names:
                names[node] = f"T{node}"
                lines.append(f"T{node}={_FORTRAN[op].format(names[a], names[b])}")
        return "\n".join([*lines, *(f"{target}={names[node]}" for target, node in targets.items())])

    def straight_line() -> str:
        rows, n = jacobian(graph, system.rates, unknowns), system.size
        slopes = {
            f"DFDU({i + 1},{j + 1})" if j < n else f"DFDP({i + 1},{j + 1 - n})": row.get(j, 0)
            for i, row in enumerate(rows)
            for j in range(len(unknowns))
        }
        return f"""{assignments({f"F({k + 1})": rate for k, rate in enumerate(system.rates)})}
IF(IJAC==0)RETURN
{assignments({target: node for target, node in slopes.items() if "DFDU" in target})}
IF(IJAC==1)RETURN
{assignments({target: node for target, node in slopes.items() if "DFDP" in target})}"""

    given = "\n".join(f"{names[node]}={_literal(value)}" for node, value in zip(unknowns, start, strict=True))
    return f"""SUBROUTINE FUNC(NDIM,U,ICP,PAR,IJAC,F,DFDU,DFDP)
IMPLICIT DOUBLE PRECISION (A-H,O-Z)
DIMENSION U(NDIM),ICP(*),PAR(*),F(NDIM),DFDU(NDIM,NDIM),DFDP(NDIM,*)
{rates or straight_line()}
END
SUBROUTINE STPNT(NDIM,U,PAR,T)
IMPLICIT DOUBLE PRECISION (A-H,O-Z)
DIMENSION U(NDIM),PAR(*)
{given}
{first_orbit}
END
SUBROUTINE PVLS(NDIM,U,PAR)
IMPLICIT DOUBLE PRECISION (A-H,O-Z)
DIMENSION U(NDIM),PAR(*)
PAR(3)=U(NDIM)
END
{_UNUSED}"""


class Auto:
    """AUTO, compiled for one model and handed a start: all states, then the varied parameters.

    Parameter 3 is the last state, so that a run can stop where that turns negative.
    """

    def __init__(
        self, folder: Path, setting: Setting, start: list[float], rates: str = "", first_orbit: str = ""
    ) -> None:
        """`rates` is Fortran for the body of FUNC, in place of the straight-line code; `first_orbit` for STPNT."""
        self.folder, self.size = folder, setting.system.size
        folder.mkdir(exist_ok=True)
        (folder / "model.f90").write_text(_source(setting, start, rates, first_orbit))
        objects = sorted(map(str, (AUTO_DIR / "lib").glob("*.o")))
        subprocess.run(["gfortran", "-O3", "-fopenmp", "model.f90", *objects, "-o", "auto"], cwd=folder, check=True)

    def keep_solutions(self) -> None:
        """Let later runs restart from the labelled points of the last one."""
        (self.folder / "fort.8").replace(self.folder / "fort.3")

    def start(self, folder: Path, **constants: object) -> float:
        """Run one process, which leaves its results in the folder. Returns the seconds that it took."""
        given = {
            "NDIM": self.size, "IPS": 1, "IRS": 0, "ILP": 1, "ICP": [1], "ISP": 2, "ISW": 1, "MXBF": 0, "NMX": 0,
            "NPR": 0, "IID": 0, "ITMX": 20, "ITNW": 7, "NWTN": 3, "JAC": 1, "IADS": 1, "NPAR": 36, "DSMIN": 1e-9,
            "EPSL": 1e-7, "EPSU": 1e-7, "EPSS": 1e-5,
        } | constants  # fmt: skip
        (folder / "fort.2").write_text("".join(f"{name}={value}\n" for name, value in given.items()))
        began = time.perf_counter()
        subprocess.run([self.folder / "auto"], cwd=folder, env=_ENVIRONMENT, check=True, **_QUIET)
        return time.perf_counter() - began

    def run(self, **constants: object) -> tuple[float, list[list[float]]]:
        return self.start(self.folder, **constants), rows_in(self.folder)


def rows_in(folder: Path) -> list[list[float]]:
    """AUTO's rows: branch, point, type, label, parameter, norm, states."""
    lines = [line.split() for line in (folder / "fort.7").read_text().splitlines()]
    return [[float(word) for word in line] for line in lines if line and line[0] != "0"]
