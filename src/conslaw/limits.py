"""Bounds on input, far above real use, so that a slip is refused before it costs time or memory."""

# A formula, and a scheme.
EXPRESSION_LENGTH = 200_000
EXPRESSION_DEPTH = 60
DECIMAL_EXPONENT = 400
POLYNOMIAL_POWER = 32
POLYNOMIAL_PRODUCTS = 1_000_000
INLINED_SIZE = 200_000
INLINED_DEPTH = 120
LATTICE_SHIFT = 48
FIELDS = 8
HBVM_STAGES = 64
HBVM_DEGREE = 8
STENCIL_POINTS = 50
ANSATZ_UNKNOWNS = 6000

# A file.
DOCUMENT_BYTES = 4_000_000
DOCUMENT_DEPTH = 32
#: Keys and values in a YAML document, with each alias counted at its full size.
DOCUMENT_VALUES = 100_000
TABLE_BYTES = 100_000_000

# A run.
NODES = 10_000_000
STEPS = 1_000_000_000
EVENTS = 10_000_000
NEWTON_ITERATIONS = 10_000
SWEEP_MEMBERS = 50_000
#: The waves in one `random` function.
NOISE_MODES = 20_000_000
OUTPUT_BYTES = 100_000_000_000
PERIODIC_IMAGES = 10_000_000

# A user's PDE, and the search for its laws.
PDE_ORDER = 8
PDE_DEGREE = 16
LAW_ORDER = 12
LAW_DEGREE = 20
LAW_UNKNOWNS = 4_000
#: The terms that one stage of the search may make before a run goes on without it: a few seconds.
LAW_TERMS = 600_000

# A figure.
FIGURE_RESULTS = 40
FIGURE_INCHES = 40
FIGURE_DPI = 1200
#: Over all its frames.
FIGURE_PIXELS = 500_000_000
