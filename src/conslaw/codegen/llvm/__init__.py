"""Writing LLVM IR from Python, and compiling it for this processor."""
