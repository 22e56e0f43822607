"""From a scheme to machine code, through LLVM."""
