"""What stands around an export's library: an example, a self-test, and two ways to build."""

from collections.abc import Sequence

import numpy as np

from sot_codegen._vectors import DT, Call, Recording
from sot_codegen._writing.glue import Port
from sot_codegen._writing.library import Export
from sot_codegen._writing.text import Numbers, string, wrapped

_EXAMPLE = """\
/* One controller, a few steps. */
#include <stdio.h>

#include "$p_controller.h"

static $p_controller controller; /* too large for a small stack */
{arrays}
int main(void)
{{
    int tick, code = $p_init(&controller);
    for (tick = 0; tick < 10 && code >= 0; tick++) {{
        /* Read the sensors into the inputs, and write to controller.settings, here. */
        code = $p_step(&controller, {arguments});
        printf("step %d: code %d, {shown}[0] = %g\\n", tick, code, (double){shown}[0]);
    }}
    return code < 0;
}}
"""

_SELF_TEST = """\
/* Replays calls that were recorded from the Python controller. Exits with 0 if every output is
 * within {tolerance:g} of the recorded one, relative above 1, and if NaN is refused. */
#include <math.h>
#include <stdio.h>

#include "$p_controller.h"

#define CALLS {calls}
#define INPUTS {inputs}
#define OUTPUTS {outputs}

{tables}
static $p_controller controller;
static $p_real in[INPUTS + 1], out[OUTPUTS + 1];

static int step(void)
{{
    return {call};
}}

static int count_differences(int call, double *worst)
{{
    int i, differences = 0;
    for (i = 0; i < OUTPUTS; i++) {{
        double expected = (double)EXPECTED[call * OUTPUTS + i];
        double error = fabs((double)out[i] - expected) / (1 + fabs(expected));
        if (EXPECTED[call * OUTPUTS + i] == $P_UNBOUNDED) continue;
        if (error > *worst) *worst = error;
        differences += !(error <= {tolerance:g});
    }}
    return differences;
}}

/* Each input in turn. */
static int count_accepted_nans(void)
{{
    volatile $p_real zero = 0;
    int spoiled, i, failures = 0;
    for (spoiled = 0; spoiled < INPUTS; spoiled++) {{
        for (i = 0; i < INPUTS; i++) in[i] = i == spoiled ? zero / zero : GIVEN[i];
        failures += step() >= 0;
        for (i = 0; i < OUTPUTS; i++) failures += out[i] != out[i];
    }}
    return failures;
}}

int main(void)
{{
    double worst = 0;
    int call, i, failures = 0;
    for (call = 0; call < CALLS; call++) {{
        int code;
        if (STARTS[call]) failures += $p_init(&controller) != 0;
{switching}        for (i = 0; i < INPUTS; i++) in[i] = GIVEN[call * INPUTS + i];
        code = step();
        failures += code < 0 || (code == 0) != IS_OK[call];
        failures += count_differences(call, &worst);
    }}
    failures += count_accepted_nans();
{idle}    printf("$p: %d calls, worst error %.3g: %s\\n", CALLS, worst,
           failures ? "FAILED" : "passed");
    return failures != 0;
}}
"""

_MAKEFILE = """\
# `make` builds the library, the example and the self-test in build/. `make test` runs the last.
# -std=c89 alone would turn off fused multiply-add, and have each sqrt look after errno.
CFLAGS ?= -O2 -ffp-contract=fast -fno-math-errno
SOURCES = {sources}
OBJECTS = $(SOURCES:%.c=build/%.o)
STRICT = -std=c89 -pedantic -Wall -Wextra -Werror

all: build/lib$p.a build/example build/self_test

test: build/self_test
\tbuild/self_test

build/lib$p.a: $(OBJECTS)
\t$(AR) rcs $@ $^

build/example build/self_test: build/%: build/%.o $(OBJECTS)
\t$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -lm

build/%.o: %.c $p_controller.h $(wildcard kernel/*.h)
\t@mkdir -p $(@D)
\t$(CC) $(STRICT) $(CFLAGS) -c -o $@ $<

clean:
\trm -f build/lib$p.a build/example build/self_test build/example.o build/self_test.o $(OBJECTS)

.PHONY: all test clean
"""

_CMAKE = """\
cmake_minimum_required(VERSION 3.21)
project($p LANGUAGES C)

add_library($p_controller STATIC
    {sources})
target_include_directories($p_controller PUBLIC ${{CMAKE_CURRENT_SOURCE_DIR}})
set_target_properties($p_controller PROPERTIES C_STANDARD 90 C_EXTENSIONS OFF)
if(NOT MSVC)
  target_link_libraries($p_controller PUBLIC m)
endif()

if(PROJECT_IS_TOP_LEVEL)
  enable_testing()
  foreach(program example self_test)
    add_executable(${{program}} ${{program}}.c)
    target_link_libraries(${{program}} PRIVATE $p_controller)
  endforeach()
  add_test(NAME self_test COMMAND self_test)
endif()
"""


def programs(
    export: Export, sources: Sequence[str], recording: Recording, tolerance: float
) -> dict[str, str]:
    texts = {
        "example.c": _example(export, recording.calls[0]),
        "self_test.c": _self_test(export, recording, tolerance),
        "Makefile": _MAKEFILE.format(sources=wrapped(" ".join(sources)).replace("\n", " \\\n")),
        "CMakeLists.txt": _CMAKE.format(sources=wrapped(" ".join(sources))),
    }
    return {name: export.fill(text) for name, text in texts.items()}


def _starts(ports: Sequence[Port]) -> list[int]:
    return np.cumsum([0, *(1 if port.size is None else port.size for port in ports)]).tolist()  # type: ignore[no-any-return]


def _example(export: Export, call: Call) -> str:
    glue, numbers = export.glue, Numbers(export.is_single, "$P_UNBOUNDED")
    arrays, arguments = [], []
    for port, start in zip(glue.inputs, _starts(glue.inputs), strict=False):
        if port.size is not None:
            values = numbers(call.inputs[start : start + port.size].round(6) if port.size else [0])
            arrays.append(f"static $p_real {port.name}[] = {wrapped(values)};\n")
        arguments.append(numbers(DT) if port.size is None else port.name)
    for port in glue.outputs:
        arguments.append("q" if port.name == "next_q" else port.name)
        arrays += [f"static $p_real {port.name}[{port.size or 1}];\n"] * (port.name != "next_q")
    shown = next(port.name for port in glue.outputs if port.name != "next_q")
    return _EXAMPLE.format(arrays="".join(arrays), arguments=", ".join(arguments), shown=shown)


def _self_test(export: Export, recording: Recording, tolerance: float) -> str:
    calls, idle = recording
    glue, numbers = export.glue, Numbers(export.is_single, "$P_UNBOUNDED")
    inputs, outputs = _starts(glue.inputs), _starts(glue.outputs)
    arguments = [
        f"in[{at}]" if port.size is None else f"in + {at}"
        for port, at in zip(glue.inputs, inputs, strict=False)
    ]
    columns = [
        ("$p_real", "GIVEN", np.array([call.inputs for call in calls])),
        ("$p_real", "EXPECTED", np.array([call.outputs for call in calls])),
        ("int", "STARTS", [int(call.starts) for call in calls]),
        ("int", "IS_OK", [int(call.is_ok) for call in calls]),
        *[("int", "SWITCHES_OFF", [call.switches_off for call in calls])] * bool(glue.tasks),
    ]
    switching = (
        "        if (SWITCHES_OFF[call] >= 0) $p_switch(&controller, SWITCHES_OFF[call], 0);\n"
    )
    return _SELF_TEST.format(
        tolerance=tolerance,
        calls=len(calls),
        inputs=inputs[-1],
        outputs=outputs[-1],
        tables="".join(numbers.array(*column) for column in columns),
        call="$p_step(&controller, "
        + ", ".join(arguments + [f"out + {at}" for at in outputs[:-1]])
        + ")",
        idle="".join(
            f'    printf("Not tested, since no call makes it act: %s\\n", {string(name[:100])});\n'
            for name in idle
        ),
        switching=switching * bool(glue.tasks),
    )
