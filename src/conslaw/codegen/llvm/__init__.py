"""Writing LLVM IR from Python, and compiling it for this processor. It knows nothing of schemes.

Read `emit` first: its `Code` is a function that is being written, and the operators of `values`
append instructions to it. `arithmetic` adds complex numbers, `vector_math` the elementary
functions, and `threads` shared loops. `native` compiles, caches and loads the result.
"""
