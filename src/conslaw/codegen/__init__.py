"""From a scheme to machine code. It may import `problem`, `grid` and all below them.

    interface   the structs that Python shares with the compiled code, and the layouts in memory
    ir          formulas as graphs of arithmetic
    kernels     the loops over the grid that evaluate them
    transforms  the fast Fourier transform
    llvm        instructions, elementary functions, threads, and the compiler

Read `interface` first, and then `kernels.kernel_code`, which calls the rest.

The modules here are programs that write programs. Python's own loops and branches run while the
code is generated, and so unroll or specialise it; those of `llvm.emit.Code` run in the machine
code. That is LLVM IR, which llvmlite compiles for this processor.

Spacings, steps, and the values of parameters and constants are arguments of the code, so changing
them compiles nothing, unless the scheme's own text holds them. Stages run in a loop, so
order 12 compiles about as fast as order 2. The compiler may fuse a product with a sum, and
reorders nothing. The elementary functions are vector code of our own, accurate to two or three
units in the last place, and a power to one more for every two in its exponent.
"""
