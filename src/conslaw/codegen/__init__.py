"""From a scheme to machine code: its kernels, a band solver of its shape, and the time loop.

The modules here are programs that write programs. Python's own loops and branches run while the
code is generated, and so unroll or specialise it; those of `emit.Code` run in the machine code.

It is LLVM IR, compiled for this processor by llvmlite and loaded by MCJIT, the engine that llvmlite
tests on every platform. Steps, parameters and constants are arguments, so changing them compiles
nothing. Stages run in a loop, so order 12 compiles about as fast as order 2. The compiler reorders
only the terms of one sum. The elementary functions are vector code of our own, accurate to two or
three units in the last place, and a power to one more for every two in its exponent.
"""
