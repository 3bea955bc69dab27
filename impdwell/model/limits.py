"""Sizes past which input is refused before memory is spent. docs/files.md lists them."""

FILE_BYTES = 8_000_000
DATA_FILE_BYTES = 200_000_000
CERTIFICATE_BYTES = 100_000_000
NESTING = 20
VALUES = 1_000_000  # in one problem file, with its aliases expanded
DIGITS = 2_000  # of one number
MAGNITUDE = 10**100  # so that products of a few entries stay within double precision
PARAMETERS = 200
UNCERTAIN_PARAMETERS = 10
EXPRESSION_LENGTH = 1_000
EXPRESSION_DEPTH = 60
EXPRESSION_POWER = 12
NUMBER_POWER = 100
EXPRESSION_BITS = 100_000  # of a value on the way
TRANSFER_DEGREE = 200  # of a text, before anything is cancelled
COEFFICIENT_BITS = 20_000  # of a coefficient of a transfer function, on the way
BLOCKS = 20  # in one series or cascade
BLOCK_NESTING = 3
CELLS = 20_000  # in one certificate
STATES = 200  # also the limit on inputs
VERTICES = 1_024
MODES = 50
DWELL_VALUES = 50
DRAWN_VALUES = 64  # with weights
MOMENTS = 1_500  # second moments of the states, at all nodes together
MISS_NODES = 500  # of the automaton of a limit on missed deadlines
OVERTAKEN = 8  # periods by which a delay may vary, in a core
DELAY_SAMPLES = 100_000  # of a delay that is studied by its frequency response
PATHS = 5_000  # from one reset of the core's clock to the next
DEGREE = 40
PIECES = 500
LAYERS = 100  # of a blend
LYAPUNOV_DEGREE = 60
LIFTED_STATES = 500  # monomials of a Lyapunov function of higher degree
LIFTED_ENTRIES = 5_000_000  # of all the lifted flows and jumps that the checker builds
PROGRAM_COEFFICIENTS = 60_000_000  # stored numbers of one SDP; each costs from 10 to 70 bytes
PROGRAM_VARIABLES = 40_000  # of one SDP, without those of its Gram matrices

# The checker's work, in the units of proof/work.py. docs/proofs.md states the limit.
WORK = 100_000_000
WORK_PER_NUMBER = 5_000  # in the evidence, and in one matrix of the system
WORK_PER_CELL = 5_000_000  # of parameters
WORK_PER_MEASURE = 40_000_000  # for each envelope, storage function or run
