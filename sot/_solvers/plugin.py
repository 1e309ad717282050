from sot import plugins
from sot._problem import Solver
from sot._solvers.hqp import Hqp
from sot._solvers.libraries import Daqp, Quadprog
from sot._solvers.nullspace import Nullspace


@plugins.hook
def sot_solvers() -> dict[str, type[Solver]]:
    return {"hqp": Hqp, "nullspace": Nullspace, "quadprog": Quadprog, "daqp": Daqp}
