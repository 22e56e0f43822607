"""Writing LLVM IR from Python, and compiling it for this processor. It knows nothing of schemes.

Read `emit` first: its `Code` is a function that is being written, and the operators of `values`
append instructions to it. `vector_math` has the elementary functions, and `threads` the loops
that several threads share. `native` compiles, caches and loads the result.
"""
