"""Cross-compile the kernels for 64-bit ARM, and count their NEON instructions. Nothing is run."""

import os
import re
import subprocess
import sys
import tempfile

from .harness import ROOT, options

TRIPLE = "aarch64-unknown-linux-gnu"


def for_arm(code):
    import llvmlite.binding as llvm

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    machine = llvm.Target.from_triple(TRIPLE).create_target_machine("neoverse-n1", "+neon", 3)
    module = llvm.parse_assembly(code)
    module.triple, module.data_layout = TRIPLE, str(machine.target_data)
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(3))
    passes.getModulePassManager().run(module, passes)
    return machine.emit_assembly(module)


def report(quick):
    import numpy as np

    from mixedcorr import kendall_tau, latent_correlation
    from mixedcorr.bridges import series
    from mixedcorr.kendall import bits, cross_tables, tree, weighted
    from sparsecca import lasso_path
    from sparsecca.lasso import descent

    table, kernels = np.random.default_rng(0).normal(size=(9000, 2)), [bits._pack, bits._count]
    kendall_tau(table[:50])
    if not quick:
        kendall_tau(table), lasso_path(np.eye(2), [1, 0], [0.1])
        latent_correlation(table.clip(0), weights=np.arange(9000))
        kendall_tau(table > 0)
        kendall_tau(table, strata=np.arange(9000) // 3)
        kernels += [cross_tables._count, tree._sweep, weighted._sweep]
        kernels += [series.invert, descent.descend]
    for kernel in kernels:
        assembly = for_arm(kernel.inspect_llvm(kernel.signatures[0]))
        vector = re.findall(r"^\s+(\w+)\s.*\bv\d+\.(?:16b|8h|4s|2d)", assembly, re.MULTILINE)
        assert vector, f"{kernel.__name__} is not vectorised"
        name = f"{kernel.__module__}.{kernel.__name__}"
        print(f"{name}: {len(vector)} NEON instructions, {vector.count('cnt')} of them popcounts")


if __name__ == "__main__":
    quick = options(__doc__).quick
    # Unoptimised and for no processor, so that every choice is made for ARM.
    with tempfile.TemporaryDirectory() as folder:
        env = {"NUMBA_CACHE_DIR": folder, "NUMBA_CPU_NAME": "generic", "NUMBA_OPT": "0"}
        env |= {"NUMBA_LOOP_VECTORIZE": "0"}
        code = f"from benchmarks.arm_kernels import report; report({quick})"
        subprocess.run([sys.executable, "-c", code], env=os.environ | env, cwd=ROOT, check=True)
