"""From a scheme to machine code. It may import `problem`, `grid` and all below them.

    ir          formulas as graphs of arithmetic
    kernels     the loops over the grid that evaluate them
    transforms  the fast Fourier transform
    llvm        instructions, elementary functions, threads, and the compiler
    interface   the structs that Python shares with the compiled code

The modules here are programs that write programs. Python's own loops and branches run while the
code is generated, and so unroll or specialise it; those of `emit.Code` run in the machine code.

It is LLVM IR, compiled for this processor by llvmlite and loaded by MCJIT, the engine that llvmlite
tests on every platform. Steps, parameters and constants are arguments, so changing them compiles
nothing. Stages run in a loop, so order 12 compiles about as fast as order 2. The compiler reorders
only the terms of one sum. The elementary functions are vector code of our own, accurate to two or
three units in the last place, and a power to one more for every two in its exponent.
"""
