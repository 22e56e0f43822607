"""From a scheme to machine code: its kernels, a band solver of its shape, and the time loop.

The modules here are programs that write programs. Python's own loops and branches run while the
code is generated, and so unroll or specialise it; those of `emit.Code` run in the machine code.
"""
