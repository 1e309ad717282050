"""The exported folder as C: strict compilers, the linker's view, and a Cortex-M4F."""

import re
import subprocess

import casadi as ca
import cmake
import pytest
from sot_keep_above import KeepAbove

import sot
import sot_codegen
import sot_robots
from sot_constraints import FloorBarrier, SafetyTorque, SymbolicBarrier
from sot_tasks import FrameTask, PostureTask, SymbolicTask
from support.exports import (
    STRICT,
    library_sources,
    on_cortex_m,
    panda_filter,
    panda_stack,
    require,
    run,
    solo_layer,
)
from support.robots import HAND, LIMIT, chain_urdf, from_text, stack_of

LIBM = {
    "sqrt",
    "sin",
    "cos",
    "sincos",
    "exp",
    "log",
    "pow",
    "atan2",
    "floor",
    "fabs",
    "fmod",
    "tanh",
}
LIBM |= {"erf", "copysign", "remainder"}
ALLOWED = LIBM | {f"{name}f" for name in LIBM} | {"memset", "memcpy", "memmove", "memcmp"}
ALLOWED |= {"_GLOBAL_OFFSET_TABLE_", "__stack_chk_fail"}


def casadi_stack():
    reach = SymbolicTask(lambda state: state.position(HAND) - state.parameter, (0.5, 0.0, 0.3))
    odd = SymbolicTask(lambda s: ca.copysign(ca.erf(s.q[0]), 2 + s.q[1]) + ca.remainder(s.q[6], 9))
    stack = stack_of(sot_robots.load("panda"), reach, odd, command="acceleration")
    stack.constrain(
        SymbolicBarrier(lambda state: state.position(HAND)[2] - 0.2), FloorBarrier(HAND, 0.1)
    )
    return stack


def box_model():
    return sot.collision_model(sot_robots.load("ur5"), "ssat")


def field():
    return next(iter(solo_layer().model.fields.values()))


@pytest.mark.tools
@pytest.mark.parametrize(
    ("make", "compiler", "precision"),
    [
        (panda_stack, "gcc", "double"),
        (panda_stack, "clang", "single"),
        (panda_filter, "gcc", "single"),
        (panda_filter, "clang", "double"),
        (casadi_stack, "gcc", "single"),
        (casadi_stack, "clang", "double"),
        (solo_layer, "clang", "single"),
        (box_model, "clang", "single"),
        (field, "gcc", "single"),
    ],
)
def test_it_builds_strictly_passes_its_self_test_and_needs_only_libm(
    make, compiler, precision, tmp_path
):
    require(compiler, "make", "nm")
    folder = tmp_path / "a földer"
    sot_codegen.export(make(), folder, prefix="arm", precision=precision)
    output = run(
        "make",
        "all",
        "test",
        f"CC={compiler}",
        "CFLAGS=-O0 -fno-pic",
        "LDFLAGS=-no-pie",
        cwd=folder,
    )
    assert " ".join(STRICT) in output
    assert "passed" in output
    assert run(folder / "build/example")
    symbols = re.findall(r" ([A-Za-z]) (\S+)$", run("nm", folder / "build/libarm.a"), re.MULTILINE)
    defined = {name for kind, name in symbols if kind.isupper() and kind != "U"}
    assert "arm_step" in defined
    assert all(name.startswith("arm_") for name in defined)
    assert {name for kind, name in symbols if kind == "U"} - defined <= ALLOWED
    assert not [name for kind, name in symbols if kind in "bBdDCgGsS"], "mutable globals"


FAULTS = """
#include "x_controller.h"

#define EACH(array) for (i = 0; i < sizeof(array) / sizeof(x_real); i++) array[i]

int faulty_init(x_controller *c)
{
    unsigned i;
    int code = x_init(c);
    FAULT_AFTER_INIT;
    return code;
}

#ifdef REVERSES_TORQUE
int faulty_step(x_controller *c, const x_real *q, const x_real *v, x_real *torque)
{
    int i, code = x_step(c, q, v, torque);
    for (i = 0; i < X_NV; i++) torque[i] = -torque[i];
    return code;
}
#endif
"""


def self_tester(controller, folder, precision):
    """Gives what the export's self-test does when its calls go through a fault."""
    require("cc")
    sot_codegen.export(controller, folder, prefix="x", precision=precision)
    run("cc", "-c", *library_sources(folder), cwd=folder)
    library = sorted(folder.glob("*.o"))
    (folder / "faults.c").write_text(FAULTS)

    def outcome(after_init="", reverses_torque=False):
        faults = [f"-DFAULT_AFTER_INIT={after_init}", *["-DREVERSES_TORQUE"] * reverses_torque]
        detours = ["-Dx_init=faulty_init", *["-Dx_step=faulty_step"] * reverses_torque]
        run("cc", "-c", *faults, "faults.c", cwd=folder)
        run("cc", *detours, "self_test.c", "faults.o", *library, "-lm", cwd=folder)
        done = subprocess.run(folder / "a.out", capture_output=True, text=True)
        return done.returncode, done.stdout.split()[-1]

    return outcome


def test_the_self_test_fails_on_a_torque_of_the_wrong_sign(tmp_path):
    outcome = self_tester(solo_layer(), tmp_path, "double")
    assert outcome() == (0, "passed")
    assert outcome(reverses_torque=True) == (1, "FAILED")


@pytest.mark.parametrize(
    ("make", "setting"),
    [
        (lambda: panda_stack("capsule"), "constraint_collision_avoidance.margin"),
        (
            lambda: SafetyTorque(sot_robots.load("panda"), "capsule"),
            "layer_safety_torque.threshold",
        ),
    ],
)
def test_the_self_test_fails_if_the_protection_is_dead(make, setting, tmp_path):
    outcome = self_tester(make(), tmp_path, "single")
    assert outcome() == (0, "passed")
    assert outcome(f"EACH(c->settings.{setting}) = -X_UNBOUNDED") == (1, "FAILED")


def test_the_self_test_fails_if_a_parts_kernel_disagrees_with_its_python(panda, tmp_path):
    class Mistaken(KeepAbove):
        def exported(self, robot):
            return KeepAbove(self.frame, self.height - 0.1).exported(robot)

    require("make")
    stack = stack_of(panda, FrameTask(HAND))
    stack.constrain(Mistaken(HAND, 0.4))
    sot_codegen.export(stack, tmp_path)
    with pytest.raises(AssertionError, match="FAILED"):
        run("make", "test", "CFLAGS=-O0", cwd=tmp_path)


def test_the_self_test_names_a_barrier_that_it_could_not_make_act(panda, tmp_path):
    barriers = [FloorBarrier(HAND, 0.3, name="table"), FloorBarrier(HAND, -99.0, name="cellar")]
    sot_codegen.export(sot.SafetyFilter(panda, barriers), tmp_path)
    assert re.findall(r'act: %s.n", "(\w+)"', (tmp_path / "self_test.c").read_text()) == ["cellar"]


@pytest.mark.tools
def test_cmake_builds_it(tmp_path):
    sot_codegen.export(field(), tmp_path / "source")
    run(f"{cmake.CMAKE_BIN_DIR}/cmake", "-S", "source", "-B", "build", cwd=tmp_path)
    run(f"{cmake.CMAKE_BIN_DIR}/cmake", "--build", "build", cwd=tmp_path)
    assert "passed" in run(tmp_path / "build/self_test")


@pytest.mark.tools
def test_two_exports_link_into_one_cpp_program(tmp_path):
    require("c++")
    for prefix, precision in (("left", "single"), ("right", "double")):
        sot_codegen.export(solo_layer(), tmp_path / prefix, prefix=prefix, precision=precision)
        run("cc", "-c", *library_sources(tmp_path / prefix), cwd=tmp_path / prefix)
    (tmp_path / "both.cpp").write_text("""
        #include "left/left_controller.h"
        #include "right/right_controller.h"
        #include <cstdio>
        int main() {
            static left_controller a, never_set_up;
            static right_controller b;
            float q[12] = {-2.5f}, v[12] = {}, torque[12], none[12] = {7};
            double q2[12] = {-2.5}, v2[12] = {}, torque2[12];
            if (left_init(&a) || right_init(&b)) return 1;
            if (left_step(&a, q, v, torque) || right_step(&b, q2, v2, torque2)) return 2;
            if (left_step(&never_set_up, q, v, none) != LEFT_NOT_SET_UP || none[0]) return 3;
            never_set_up = a;
            if (left_step(&never_set_up, q, v, none) != LEFT_NOT_SET_UP) return 4;
            std::printf("%f %f", torque[0], torque2[0]);
        }""")
    run("c++", *STRICT[1:], "both.cpp", *tmp_path.glob("*/*.o"), cwd=tmp_path)
    expected = solo_layer().torque([-2.5] + [0] * 11, [0] * 12)[0]
    assert abs(expected) > 0.1
    assert list(map(float, run(tmp_path / "a.out").split())) == pytest.approx(
        [expected] * 2, abs=1e-4
    )


def test_it_holds_only_the_kernels_that_it_uses(tmp_path):
    def kernels(controller):
        sot_codegen.export(controller, tmp_path)
        return {path.stem for path in tmp_path.glob("kernel/*.c")}

    optional = {
        "sot_hqp",
        "sot_stpbv",
        "sot_capsule",
        "sot_network",
        "sot_frame_task",
        "sot_spring",
    }
    assert kernels(panda_stack()) & optional == {"sot_hqp", "sot_stpbv", "sot_frame_task"}
    assert kernels(solo_layer()) & optional == {"sot_capsule", "sot_network", "sot_spring"}
    assert kernels(field()) & {*optional, "sot_kinematics"} == {"sot_network"}


def test_any_name_stays_text(tmp_path):
    require("clang", "make")
    names = [
        "*/ #error x /*",
        'a"b\\',
        "two\nlines",
        "épaule 肩",
        "int",
        "??/",
        "%s$p$P",
        "x" * 700,
    ]
    text = chain_urdf(*[("revolute", LIMIT)] * len(names)).replace('"chain"', '"*/ 9 é"')
    for i, name in enumerate(names):
        escaped = name.replace('"', "&quot;").replace("\n", "&#10;")
        text = text.replace(f'name="j{i}"', f'name="{escaped}"')
    robot = from_text(tmp_path, text)
    assert list(robot.joints) == names
    tasks = [FrameTask("tip", name=name) for name in (*names, "a b", "a_b", "A-b", "")]
    header = sot_codegen.export(
        stack_of(robot, tuple(tasks), PostureTask(name="struct")), tmp_path / "c"
    )
    prefix = header.name.removesuffix("_controller.h")
    assert "passed" in run("make", "test", "CC=clang", "CFLAGS=-O0", cwd=header.parent)
    (tmp_path / "names.c").write_text(
        f'#include "c/{header.name}"\n#include <stdio.h>\n'
        "int main(void) { const char *const *name;\n"
        f'for (name = {prefix}_joint_names; *name; name++) printf("%s|", *name);\nreturn 0; }}\n'
    )
    objects = [path for path in header.parent.rglob("*.o") if path.stem != "self_test"]
    run("cc", *STRICT, "names.c", *objects, "-lm", cwd=tmp_path)
    assert run(tmp_path / "a.out").split("|")[:-1] == names


@pytest.mark.tools
def test_no_step_touches_memory_that_is_not_its_own(tmp_path):
    require("make", "gcc")
    sot_codegen.export(panda_stack(), tmp_path, precision="single")
    flags = "CFLAGS=-O0 -fsanitize=address,undefined -fno-sanitize-recover=all"
    assert "passed" in run("make", "test", "CC=gcc", flags, cwd=tmp_path)


@pytest.mark.tools
def test_solos_layer_fits_a_small_cortex_m(tmp_path):
    found = on_cortex_m(solo_layer(), tmp_path, "single", 6000)
    assert found.self_test.endswith("passed")
    assert found.flash <= 64 * 1024
    assert found.ram + found.stack <= 8 * 1024
    assert 10_000 < found.mean < found.worst <= 100_000


@pytest.mark.tools
def test_a_panda_stack_passes_its_self_test_on_a_cortex_m(tmp_path):
    assert on_cortex_m(panda_stack(), tmp_path, "single", 4).self_test.endswith("passed")
