"""How near the kernels come to the core's peak, how full their lanes are, and whether they are vector code."""

import ctypes
import re
import time

import numpy as np
from workloads import AgeStructured, shipped

from tbua.simulators.ode import slots
from tbua.simulators.ode.codegen.emit import emit
from tbua.simulators.ode.codegen.graph import ancestors
from tbua.simulators.ode.codegen.programs import build_programs
from tbua.simulators.ode.runtime import native
from tbua.simulators.ode.runtime.integrate import Task, new_batch
from tbua.simulators.ode.runtime.kernel import kernel_for
from tbua.simulators.ode.schedule import TOLERANCE, system_of

RUNS = 8192


def peak_flops():
    """Measured: twelve independent chains of fused multiply-adds on full vectors."""
    vector, chains, rounds = f"<{native.lanes()} x double>", range(12), 50_000_000
    lines = [f"define void @spin(ptr %p) {{\nstart:\n%x = load {vector}, ptr %p, align 8"]
    lines += [f"%s{i} = load volatile {vector}, ptr %p, align 8" for i in chains]
    lines += ["br label %loop\nloop:\n%n = phi i64 [0, %start], [%m, %loop]"]
    lines += [f"%a{i} = phi {vector} [%s{i}, %start], [%c{i}, %loop]" for i in chains]
    lines += [f"%b{i} = fmul contract {vector} %a{i}, %x\n%c{i} = fadd contract {vector} %b{i}, %x" for i in chains]
    lines += [f"%m = add i64 %n, 1\n%more = icmp ult i64 %m, {rounds}\nbr i1 %more, label %loop, label %done\ndone:"]
    lines += [f"store volatile {vector} %c{i}, ptr %p, align 8" for i in chains]
    text = "\n".join([*lines, "ret void\n}"])
    library = native.Library(text, lambda: native.parse(text))
    spin, values = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(library.address("spin")), np.zeros(native.lanes())
    return 2 * native.lanes() * len(chains) * rounds / min(timed(spin, values.ctypes.data)[0] for _ in range(3))


def timed(function, *arguments):
    began = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - began, result


def step_code(system, stiff):
    """The floating-point operations of a step in one lane, and the share of arithmetic instructions that are vector."""
    programs, slot_count = build_programs(system, stiff)
    step = [*(programs[name] for name, _ in programs["advance"].calls), programs["advance"]]
    nodes = [node for part in step for node in ancestors(part.stores.values(), stop=part.ready.__contains__)]
    assembly = native.assembly(emit(programs, slot_count)[0])
    packed, scalar = (len(re.findall(rf"(?:add|sub|mul|div|sqrt)\w*{kind}\b", assembly)) for kind in ("pd", "sd"))
    return sum(node.op in ("add", "sub", "mul", "div", "sqrt") for node in nodes), packed / (packed + scalar)


def measure(work, peak):
    system, values = system_of(work.model), work.model.nominal | dict(work.draws(RUNS))
    task = Task(system, RUNS, values, work.initial, 0.0, np.array([work.duration]), TOLERANCE)
    passes = {False: [], True: []}
    for _ in range(5):
        batch = new_batch(task)
        passes[False].append(timed(kernel_for(system, False).run, batch, True))
        if (batch[slots.STATUS] == slots.FOR_STIFF).any():
            passes[True].append(timed(kernel_for(system, True).run, batch))
    for stiff in (stiff for stiff in passes if passes[stiff]):
        (seconds, (steps, capacity)), (flops, vector) = min(passes[stiff]), step_code(system, stiff)
        rate = steps * flops / seconds
        cells = [work.title, "stiff" if stiff else "explicit", f"{steps / RUNS:.0f}", f"{steps * flops / RUNS:,.0f}"]
        cells += [f"{rate / 1e9:.1f}", f"{rate / peak:.0%}", f"{steps / capacity:.1%}", f"{vector:.0%}"]
        print(f"| {' | '.join(cells)} |", flush=True)


def limit():
    peak, models = peak_flops(), shipped()
    print(f"{native.processor()[0]}, {native.lanes()} lanes, measured peak {peak / 1e9:.1f} GFLOP/s\n")
    print("| Model | Kernel | Steps a run | Operations a run | GFLOP/s | Of peak | Lanes full | Vector arithmetic |")
    print("|-|-|-:|-:|-:|-:|-:|-:|")
    for work in models["andrawus2020"], models["gilbert2019"], AgeStructured():
        measure(work, peak)
