"""How near the kernels come to the core's peak, how full their lanes are, and whether they are vector code."""

import ctypes
import re
import time

import numpy as np
from workloads import Stratified, shipped

from tbua.compute import native
from tbua.compute.graph import ancestors
from tbua.compute.llvm.module import emit
from tbua.compute.program import DenseSystem
from tbua.processor import processor
from tbua.simulators.ode import slots
from tbua.simulators.ode.codegen.programs import build_programs
from tbua.simulators.ode.runtime.batch import Batch
from tbua.simulators.ode.runtime.kernel import kernel_for

RUNS = 4096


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
    began = time.process_time()
    result = function(*arguments)
    return time.process_time() - began, result


def step_operations(system, stiff):
    """The floating-point operations of one step in one lane."""
    programs, routines = build_programs(system, stiff)

    def of_routine(name):
        if name == DenseSystem.FACTORIZE:
            return routines.dense.size * of_routine(DenseSystem.PRODUCT) + 2 * routines.dense.size**3 // 3
        return 2 * routines.dense.size**2 if name == DenseSystem.SOLVE else operations(programs[name])

    def operations(program):
        total = 0
        for node in ancestors(program.stores.values(), stop=program.ready.__contains__):
            if node.op == "call":
                total += of_routine(routines.calls[node][0])
            elif node.op in ("add", "sub", "mul", "div", "sqrt", "sum", "dot", "row"):
                total += max(len(node.args) - 1, 1) * (node.length or 1)
        return total

    return operations(programs["advance"])


def vector_share(system, stiff):
    """The share of the arithmetic instructions that are vector ones."""
    assembly = native.assembly(emit(*build_programs(system, stiff)).text)
    packed, scalar = (len(re.findall(rf"(?:add|sub|mul|div|sqrt)\w*{kind}\b", assembly)) for kind in ("pd", "sd"))
    return packed / (packed + scalar)


def measure(work, peak):
    task = work.task(RUNS)
    system = task.system
    passes = {False: [], True: []}
    for _ in range(5):
        batch = Batch(task)
        passes[False].append(timed(kernel_for(system, False).run, batch, True))
        if (batch[slots.STATUS] == slots.FOR_STIFF).any():
            passes[True].append(timed(kernel_for(system, True).run, batch))
    for stiff in (stiff for stiff in passes if passes[stiff]):
        seconds, (steps, capacity) = min(passes[stiff])
        flops, vector = step_operations(system, stiff), vector_share(system, stiff)
        rate = steps * flops / seconds
        cells = [work.title, "stiff" if stiff else "explicit", f"{steps / RUNS:.0f}", f"{steps * flops / RUNS:,.0f}"]
        cells += [f"{rate / 1e9:.1f}", f"{rate / peak:.0%}", f"{steps / capacity:.1%}", f"{vector:.0%}"]
        print(f"| {' | '.join(cells)} |", flush=True)


def limit():
    peak, models = peak_flops(), shipped()
    print(f"{processor()[0]}, {native.lanes()} lanes, measured peak {peak / 1e9:.1f} GFLOP/s\n")
    print("| Model | Kernel | Steps a run | Operations a run | GFLOP/s | Of peak | Lanes full | Vector arithmetic |")
    print("|-|-|-:|-:|-:|-:|-:|-:|")
    for work in models["andrawus2020"], models["gilbert2019"], Stratified(15), Stratified(60):
        measure(work, peak)
